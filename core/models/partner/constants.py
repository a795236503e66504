"""The partner model's closed forms."""

import math
from dataclasses import dataclass
from functools import cached_property

from epiterm.core.base.text import short
from epiterm.core.declare.model import Values
from epiterm.core.numerics.roots import find_root


@dataclass(frozen=True)
class Partnering:
    """What follows from r₊ and r₋ alone."""

    formation: float
    breakup: float

    @classmethod
    def of(cls, values: Values) -> Partnering:
        return cls(values["formation_rate"], values["breakup_rate"])

    @property
    def singles(self) -> float:
        """y*, the root of r₊y² = r₋(1 − y)."""
        if self.breakup == 0:
            return float(self.formation == 0)
        return 2 / (1 + math.sqrt(1 + 4 * self.formation / self.breakup))

    @property
    def pairing(self) -> float:
        """a = r₊y*, the rate at which a single finds a partner."""
        return self.formation * self.singles

    @property
    def relaxation(self) -> float:
        """The rate of the Ornstein–Uhlenbeck process of the singles."""
        return self.breakup + 2 * self.pairing

    @property
    def singles_variance(self) -> float:
        return 2 * self.pairing * self.singles / self.relaxation if self.relaxation else 0.0

    @property
    def critical_transmission(self) -> float:
        """λ_c; NaN if no rate is enough."""
        a, split = self.pairing, self.breakup
        return (split + 2) * (a + split + 1) / (split * (a - 1)) if a > 1 + 1e-12 else math.nan

    def no_threshold(self) -> str:
        needed = f" = {short(1 + 1 / self.breakup)}" if self.breakup else ""
        return (
            f"a finite critical rate needs formation_rate > 1 + 1/breakup_rate{needed}, "
            f"and formation_rate is {short(self.formation)}"
        )

    def r0(self, transmission: float) -> float:
        a, split = self.pairing, self.breakup
        return a / (1 + a) * split * (split + 2 + 2 * transmission) / (2 + (3 + transmission) * split + split**2)

    def _ratios(self, transmission: float, growth: float) -> tuple[float, float]:
        both = transmission / (self.breakup + 2 + growth)
        return self.breakup * (2 * both + 1) / (self.pairing + 1 + growth), both

    def growth_rate(self, transmission: float) -> float:
        """ρ, the leading eigenvalue of (3.6): the rate at which a rare infection grows."""
        if self.pairing < 1e-12:
            return -1.0

        def balance(growth: float) -> float:
            single, both = self._ratios(transmission, growth)
            return self.pairing * single + 2 * both - (self.breakup + transmission + 1 + growth)

        return find_root(balance, -1.0, transmission + 1)

    def ray(self, transmission: float) -> tuple[float, float]:
        """I/K and J/K in the leading eigenvector of (3.6); at λ_c these are α and β."""
        if self.pairing < 1e-12:
            return math.inf, 0.0
        return self._ratios(transmission, self.growth_rate(transmission))

    def endemic_share(self, transmission: float) -> float:
        """The share of people infected at the mean-field ODE's stable point."""
        if self.r0(transmission) <= 1 + 1e-12:
            return 0.0
        split = self.breakup

        def couples(infected: float) -> tuple[float, float]:
            """K and J in equilibrium for each infected single, when `infected` is their share."""
            mixed_in, both_in = self.formation * (self.singles - infected), self.formation * infected / 2
            mixed = (mixed_in * (split + 2) + 2 * both_in) / (
                (split + transmission + 1) * (split + 2) - 2 * transmission
            )
            return mixed, (both_in + transmission * mixed) / (split + 2)

        def balance(infected: float) -> float:
            mixed, both = couples(infected)
            return split * (mixed + 2 * both) - 1 - self.pairing

        infected = find_root(balance, 0.0, self.singles)
        mixed, both = couples(infected)
        return infected * (1 + mixed + 2 * both)

    @cached_property
    def weights(self) -> tuple[float, float]:
        """γ and η of (4.5), which make H = I + γJ + ηK free of linear drift at λ_c."""
        eta = 1 + 1 / self.pairing
        return 2 * (self.breakup + eta) / (self.breakup + 2), eta

    @cached_property
    def ray_share(self) -> float:
        """I/H on the critical ray: α/d."""
        (alpha, beta), (gamma, eta) = self.ray(self.critical_transmission), self.weights
        return alpha / (alpha + beta * gamma + eta)

    def diffusion(self) -> tuple[float, float]:
        """μ and σ² of the limit at λ_c, which the paper leaves out."""
        a, split, transmission = self.pairing, self.breakup, self.critical_transmission
        (alpha, beta), (gamma, eta) = self.ray(transmission), self.weights
        jumps = (
            alpha * (1 + a * (eta - 1) ** 2)
            + beta * (2 * (eta - gamma) ** 2 + split * (2 - gamma) ** 2)
            + transmission * (gamma - eta) ** 2
            + split * (1 - eta) ** 2
            + eta**2
        )
        return (eta - gamma / 2) * self.formation * self.ray_share, jumps * self.ray_share**2 / alpha
