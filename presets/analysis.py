"""A step that analyses a file of counts, as `epiterm growth`, `rt` and `fit` do."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.analyses.fit.options import FEWEST_REFITS, FitOptions
from epiterm.core.analyses.growth.diseases import DISEASE
from epiterm.core.analyses.rt.options import EARLIER_CASES, NOISE, OWN_OPTIONS, REPORTING_DELAY, SERIAL_INTERVAL_SE
from epiterm.core.base.errors import InputError, unknown
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.core.models.infectivity import profile_values
from epiterm.core.models.request import Request
from epiterm.core.tables.options import OPTIONS, WINDOW, Reading, reading_of
from epiterm.presets import keys

_READING: dict[str, type] = {name: bool if option.is_switch else str for name, option in OPTIONS.items()}
_READING |= {"where": dict, "skip": object}
_SHARED = {"analysis": str, "file": str, "from": str, "to": str, **_READING}
_OWN: dict[str, dict[str, type]] = {
    "growth": {"disease": str, "generation": str, "by": str},
    "rt": OWN_OPTIONS,
    "fit": {"observe": str, "free": str, "noise": str, "start": str, "reported_share": float, "replicates": int},
}
_OWN["fit"] |= {"likelihood": str, "prior": object, "range": object, "particles": int}
_OWN["fit"] |= {"ahead": object, "dispersion": object, "background": object}


@dataclass(frozen=True)
class Analysis:
    """The mathematics is imported only to run it, so that listing the presets stays quick."""

    name: str
    reading: Reading
    model: Request  # to fit
    first: str | None
    last: str | None
    serial_interval: str | None
    window: int
    fit: FitOptions | None
    # The other options of `growth` or `rt`, by their names in Python.
    options: tuple[tuple[str, Value], ...] = ()
    generation: str | None = None  # the distribution of the generation interval, for `growth`

    @property
    def profile(self) -> Request:
        """The profile of a step that names no disease: its `generation`, or the model's own profile, or `covid`."""
        if self.generation:
            return Request.typed("infectivity", "profile", {"generation": self.generation}, seed=0)
        is_infectivity = self.model.source is None and self.model.model_name == "infectivity"
        own = profile_values(self.model.in_effect()) if is_infectivity else {"profile": "covid"}
        return Request.create("infectivity", "profile", own, seed=0)

    def stream(self, session: Session) -> Iterator[Result]:
        from epiterm.core.analyses.fit.task import Fit
        from epiterm.core.analyses.growth.estimate import Growth
        from epiterm.core.analyses.rt.estimate import Rt

        if self.fit:
            return Fit(self.model, self.reading, self.fit).stream(session)
        options: dict[str, Any] = {"first": self.first, "last": self.last, **dict(self.options)}
        needs_profile = self.serial_interval is None and "disease" not in options
        profile = self.profile if needs_profile else Request.create("infectivity", "profile", seed=0)
        if self.name == "growth":
            return Growth.create(self.reading, profile, **options).stream(session)
        options |= {"serial_interval": self.serial_interval, "window": self.window}
        return Rt.create(self.reading, profile, **options).stream(session)


def _fit_options(table: Mapping[str, Any]) -> FitOptions:
    keys.require(table, "observe", '"incidence=cases"')
    keys.require(table, "free", '"r0"')
    given = {name: table[name] for name in _OWN["fit"] if name in table}
    # A stored scenario may hold a number of replicates that the command refuses.
    if given.get("likelihood") == "exact":
        given["replicates"] = given.get("replicates") or None
    elif 0 < given.get("replicates", 0) < FEWEST_REFITS:
        given["replicates"] = FEWEST_REFITS
    options = FitOptions.create(**given, first=table.get("from"), last=table.get("to"))
    if len(options.observe) > 1:
        raise InputError("observe: a step shows one curve; epiterm fit takes several.")
    return options


def _other_options(table: Mapping[str, Any], folder: str) -> tuple[tuple[str, Value], ...]:
    if "disease" in table and "serial_interval" in table:
        raise InputError("give a serial interval or a disease, not both.")
    if "disease" in table and "generation" in table:
        raise InputError("give a generation interval or a disease, not both.")
    declared = (DISEASE, NOISE, SERIAL_INTERVAL_SE, REPORTING_DELAY, EARLIER_CASES)
    options = [
        (each.name, each.parse(keys.beside(table[each.name], folder))) for each in declared if each.name in table
    ]
    if table["analysis"] == "growth":
        options.append(("average", True))  # a step's window is fitted as it was stored
    return (*options, *((name, table[name]) for name in ("imported", "by") if name in table))


def read_analysis(raw: Mapping[str, Any], request: Request, folder: str) -> Analysis:
    keys.require(raw, "analysis", '"rt"')
    keys.require(raw, "file", '"counts.csv"')
    name = str(raw["analysis"])
    if name not in _OWN:
        raise unknown("analysis", name, _OWN)
    table = keys.checked(raw, _SHARED | _OWN[name])
    path = os.path.join(folder, os.path.expanduser(table["file"]))
    reading = reading_of(path, {option: table[option] for option in OPTIONS if option in table})
    if name == "growth":
        keys.require(table, "from", '"2024-01-15"')
    return Analysis(
        name,
        replace(reading, is_stored=True),
        request,
        first=table.get("from"),
        last=table.get("to"),
        serial_interval=keys.beside(table.get("serial_interval"), folder),
        window=int(WINDOW.given(table.get("window"))),
        fit=_fit_options(table) if name == "fit" else None,
        options=() if name == "fit" else _other_options(table, folder),
        generation=table.get("generation"),
    )
