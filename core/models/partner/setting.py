"""One request's rates, and the state that it starts from."""

import math
from dataclasses import dataclass

from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import Values
from epiterm.core.models.partner.constants import Partnering

TYPES = ("S", "I", "SS", "SI", "II")


def transmission_rate(values: Values) -> float:
    if values["transmission_rate"] != "critical":
        return values["transmission_rate"]
    partnering = Partnering.of(values)
    if math.isnan(partnering.critical_transmission):
        raise InputError(f"transmission_rate: 'critical' does not exist: {partnering.no_threshold()}.")
    return partnering.critical_transmission


def automatic_start(values: Values) -> int:
    return round(math.sqrt(values["population"]))


def initial_infected(values: Values) -> int:
    return automatic_start(values) if values["initial_infected"] == "auto" else values["initial_infected"]


def initial_singles(values: Values) -> float:
    return Partnering.of(values).singles if values["initial_singles"] == "auto" else values["initial_singles"]


def horizon_of(values: Values, automatic: float) -> float:
    return automatic if values["horizon"] == "auto" else values["horizon"]


def _start(values: Values) -> tuple[int, int, int, int, int]:
    population = values["population"]
    couples = min(round(population * (1 - initial_singles(values)) / 2), population // 2)
    singles = population - 2 * couples
    if values["start"] == "everyone":
        return 0, singles, 0, 0, couples
    infected = initial_infected(values)
    if infected > singles:
        raise InputError(f"initial_infected: {infected} infected singles is more than the {singles} singles.")
    if values["start"] == "singles" or not couples:
        return singles - infected, infected, couples, 0, 0
    alpha, beta = Partnering.of(values).ray(transmission_rate(values))
    mixed, both = round(infected / alpha), round(infected * beta / alpha)
    if mixed + both > couples:
        raise InputError(
            f"initial_infected: {infected} singles on the ray need {mixed + both} infected couples, and there "
            f"are only {couples} couples; lower it, or start from singles."
        )
    return singles - infected, infected, couples - mixed - both, mixed, both


@dataclass(frozen=True)
class PartnerSetting:
    partnering: Partnering
    transmission: float
    population: int
    state: tuple[int, int, int, int, int]  # of each of TYPES
    method: str = "exact"

    @classmethod
    def of(cls, values: Values) -> PartnerSetting:
        if values["method"] == "averaged" and values["initial_singles"] != "auto":
            raise InputError("method: 'averaged' holds the singles at equilibrium, so initial_singles must be auto.")
        rates = Partnering.of(values), transmission_rate(values)
        return cls(*rates, values["population"], _start(values), values["method"])

    @property
    def averaged(self) -> bool:
        return self.method == "averaged"

    @property
    def approximation(self) -> str:
        return "the averaged method holds the number of singles at its mean." if self.averaged else ""

    @property
    def is_critical(self) -> bool:
        return math.isclose(self.transmission, self.partnering.critical_transmission, rel_tol=1e-6)

    @property
    def growth_rate(self) -> float:
        at_threshold = self.transmission == self.partnering.critical_transmission
        return 0.0 if at_threshold else self.partnering.growth_rate(self.transmission)
