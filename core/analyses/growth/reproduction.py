"""The reproduction number that a growth rate implies, with the uncertainty of the rate and of the serial interval."""

import math

from epiterm.core.analyses.growth.diseases import DISEASES
from epiterm.core.base.text import listed, short
from epiterm.core.declare.gaps import Z95
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.result import Quantity
from epiterm.core.renewal.cases.profiles import Profile, profile_of
from epiterm.core.renewal.theory.growth import reproduction_number, tail_rate

DISEASE_METRICS = {
    name: Metric(f"r0_{name.replace('-', '_')}", f"R0 if {disease.title}") for name, disease in DISEASES.items()
}
NO_DISEASE_NOTE = (
    "R0 depends on the time from one case to the next, so it is given for each built-in disease. "
    f"Name yours with --disease ({listed(list(DISEASES))}), or describe it with --profile."
)


def estimate_r0(profile: Profile, rate: float, margin: float, relative_stderr: float) -> Quantity:
    """Return R0 and its 95% interval, for a growth rate of `rate` ± `margin` per day.

    `relative_stderr` is the standard error of the logarithm of the mean generation interval. Scaling every interval
    by a factor is equivalent to scaling the rate, so the two errors add in quadrature on the scale of the rate.
    """
    shifts = [rate * math.expm1(sign * Z95 * relative_stderr) for sign in (-1, 1)]
    low = reproduction_number(profile, rate - math.hypot(margin, min(shifts)))
    high = reproduction_number(profile, rate + math.hypot(margin, max(shifts)))
    estimate = reproduction_number(profile, rate)
    if not margin and not any(shifts):
        return Quantity(estimate=estimate)
    return Quantity(estimate=estimate, stderr=(high - low) / (2 * Z95), low=low, high=high)


def estimate_r0_by_disease(rate: float, margin: float) -> dict[str, Quantity]:
    """Return R0 under the serial interval of each built-in disease for which one exists."""
    quantities = {
        DISEASE_METRICS[name].name: estimate_r0(
            profile_of(disease.profile().values), rate, margin, disease.relative_stderr
        )
        for name, disease in DISEASES.items()
    }
    return {name: quantity for name, quantity in quantities.items() if quantity.estimate is not None}


def explain_missing_r0(profile: Profile, rate: float) -> str:
    if rate > 0:
        return f"A growth rate of {short(rate)} a day gives an R0 too large to write."
    max_decline = tail_rate(profile)
    return f"No R0 gives a growth rate of {short(rate)} a day: with this profile's long tail, cases cannot fall " + (
        f"faster than {short(max_decline)} a day." if max_decline else "exponentially."
    )
