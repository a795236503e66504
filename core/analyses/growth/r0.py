"""From a growth rate to R0, beside what two simpler profiles would have claimed."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from epiterm.core.analyses.growth.diseases import DISEASES, select_profile
from epiterm.core.analyses.growth.reproduction import (
    DISEASE_METRICS,
    NO_DISEASE_NOTE,
    estimate_r0,
    estimate_r0_by_disease,
    explain_missing_r0,
)
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.declare.charts import Axis, Line, Mark, Plot
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.result import Quantity, Result
from epiterm.core.models.answers import about, answer, doubling
from epiterm.core.models.infectivity import profile_values
from epiterm.core.models.request import Request
from epiterm.core.renewal.cases.profiles import Profile, profile_of
from epiterm.core.renewal.theory.growth import reproduction_number

_COMPARISON_LABELS = ("constant", "exponential")
_METRICS = (
    Metric("r0", "R0"),
    *DISEASE_METRICS.values(),
    Metric("r0_constant_infectivity", "R0 if constant"),
    Metric("r0_exponential_periods", "R0 if exponential"),
    Metric("growth_rate", "growth rate", "per day"),
    Metric("doubling_time", "doubling time", "days"),
    Metric("halving_time", "halving time", "days"),
    Metric("generation_time", "generation time", "days"),
)


def _answer(rate: float, r0s: Mapping[str, float]) -> str:
    found = f"if cases {doubling(rate)}, each case infects {about(r0s['r0'], 3)} others: that is R0"
    textbook = r0s["r0_exponential_periods"]
    if math.isnan(textbook) or about(textbook, 3) == about(r0s["r0"], 3):
        return answer(found)
    return answer(f"{found}; the textbook model, with exponential periods, would say {about(textbook, 3)}", found)


def _convert_to_theory(quantity: Quantity) -> Quantity:
    return Quantity(theory=quantity.estimate, low=quantity.low, high=quantity.high)


def _build_result(
    rate: float, quantities: Mapping[str, Quantity], curves: Mapping[str, Profile], notes: list[str], summary: str
) -> Result:
    """`curves` has the profiles to draw, by label."""
    rates = np.linspace(min(0, 1.3 * rate), max(1.3 * rate, 0.02), 40)
    series = [
        Line(
            label,
            "reference" if label in _COMPARISON_LABELS else "theory",
            rates,
            np.array([reproduction_number(profile, grid_rate) for grid_rate in rates]),
        )
        for label, profile in curves.items()
    ]
    quantities = {**quantities, "growth_rate": Quantity(theory=rate)}
    if rate:
        quantities["doubling_time" if rate > 0 else "halving_time"] = Quantity(theory=math.log(2) / abs(rate))
    metrics = {metric.name: metric for metric in _METRICS if quantities.get(metric.name, Quantity()).theory is not None}
    y_axis = Axis("R0", log=len(curves) == len(DISEASES))
    return Result(
        model="infectivity",
        view="r0",
        parameters={"growth_rate": rate},
        seed=None,
        replicates=0,
        quantities={name: quantities[name] for name in metrics},
        charts=[Plot("R0 against the growth rate", Axis("growth a day"), y_axis, series, [Mark("x", rate, "yours")])],
        notes=notes,
        metrics=metrics,
        question="What R0 does this rate of growth mean?",
        answer=summary,
    )


def _convert_by_disease(rate: float) -> Result:
    quantities = {name: _convert_to_theory(quantity) for name, quantity in estimate_r0_by_disease(rate, 0).items()}
    curves = {disease.title: profile_of(disease.profile().values) for disease in DISEASES.values()}
    if not quantities:
        raise InputError(f"no built-in disease has an R0 at a growth rate of {short(rate)} a day: give a --profile.")
    ranked = sorted(
        (r0, DISEASES[name].title)
        for name, metric in DISEASE_METRICS.items()
        if (r0 := quantities.get(metric.name, Quantity()).theory) is not None
    )
    lowest, highest = (f"{about(r0, 3)} for {title}" for r0, title in (ranked[0], ranked[-1]))
    summary = answer(f"if cases {doubling(rate)}, R0 depends on the disease: it is {lowest} and {highest}")
    return _build_result(rate, quantities, curves, [NO_DISEASE_NOTE], summary if rate else "R0 is 1 for any disease.")


def convert(profile_request: Request, rate: float, disease: str | None = None) -> Result:
    """Return R0 for `disease` or for the profile that was set in `profile_request`; with neither, for each disease."""
    request = select_profile(disease, profile_request)
    if request is None:
        return _convert_by_disease(rate)
    chosen = profile_of(request.values)
    profiles = {
        "r0": ("this profile", chosen),
        "r0_constant_infectivity": ("constant", chosen.with_constant_infectivity()),
        "r0_exponential_periods": ("exponential", chosen.with_exponential_periods()),
    }
    answers = {name: reproduction_number(profile, rate) for name, (_, profile) in profiles.items()}
    if math.isnan(answers["r0"]):
        raise InputError(explain_missing_r0(chosen, rate))
    quantities = {name: Quantity(theory=r0) for name, r0 in answers.items()}
    quantities["generation_time"] = Quantity(theory=chosen.generation_time)
    if disease:
        quantities["r0"] = _convert_to_theory(estimate_r0(chosen, rate, 0, DISEASES[disease].relative_stderr))
    kept = "generation time" if chosen.is_one_curve else "latent and infectious periods"
    notes = [
        f"The two comparisons, constant infectivity and exponential periods, keep this profile's mean {kept}.",
        *(f"{name}: {explain_missing_r0(profiles[name][1], rate)}" for name, r0 in answers.items() if math.isnan(r0)),
        *([DISEASES[disease].note()] if disease else []),
        *request.reading_notes(),
    ]
    result = _build_result(rate, quantities, dict(profiles.values()), notes, _answer(rate, answers))
    return replace(result, parameters={**result.parameters, **profile_values(request.in_effect())})
