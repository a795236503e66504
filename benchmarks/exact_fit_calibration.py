"""Coverage of an exact fit's 95% intervals and projections, where the rates are drawn from its priors."""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from figures import Figure

from epiterm.core import fit, simulate
from support.examples.outbreaks import sir_file

OUTBREAKS = 100
SEED = 2026
EFFECTIVE_DRAWS = 400
FEWEST_CASES = 20  # counted; choosing outbreaks by their counts leaves a posterior's coverage as it is
NAMES = ("beta", "gamma", "r0")


@dataclass(frozen=True)
class Design:
    """Outbreaks of a Markov SIR whose rates are drawn from uniform priors."""

    name: str
    population: int
    cases: int
    beta: tuple[float, float]
    gamma: tuple[float, float]
    curve: str
    noise: str
    share: float
    days: int
    ahead: int

    def model(self, folder: Path) -> Path:
        beta, gamma = (f'{{ value = {np.mean(ends)}, prior = "uniform{ends}" }}' for ends in (self.beta, self.gamma))
        return sir_file(folder, self.population, self.cases, beta, gamma)

    def outbreaks(self, model: Path) -> Iterator[tuple[np.ndarray, dict[str, float]]]:
        """The counts, and the truth: the rates, and the count that is to be projected."""
        generator = np.random.default_rng(SEED)
        while True:
            rates = {"beta": generator.uniform(*self.beta), "gamma": generator.uniform(*self.gamma)}
            times, seed = range(self.days + self.ahead + 1), int(generator.integers(2**32))
            runs = simulate(model, times=times, replicates=1, seed=seed, **rates).runs
            susceptible, infected = (runs.people[0, runs.curves.index(name)].astype(int) for name in "SI")
            people = infected[1:] if self.curve == "I" else -np.diff(susceptible)
            if self.noise == "binomial":
                counts = generator.binomial(people, self.share)
            else:
                counts = generator.poisson(self.share * people)
            later = counts[-1] if self.curve == "I" else counts[self.days :].sum()
            if counts[: self.days].sum() >= FEWEST_CASES:
                yield counts[: self.days], rates | {"r0": rates["beta"] / rates["gamma"], "ahead": later}

    def intervals(self, model: Path, counts: np.ndarray, seed: int) -> dict[str, tuple[float, float]]:
        table = {"day": np.arange(self.days) + (self.curve == "I"), "cases": counts}
        options = {"likelihood": "exact", "noise": self.noise, "ahead": self.ahead, "replicates": EFFECTIVE_DRAWS}
        options |= {"start": 0, "reported_share": self.share, "seed": seed}
        found = fit(model, table, observe={self.curve: "cases"}, free="beta,gamma", **options).quantities
        return {name.partition("[")[0]: (each.low, each.high) for name, each in found.items() if each.low is not None}


DESIGNS = (
    Design("levels, 763 people from 1 case", 763, 1, (0.8, 2.5), (0.2, 0.7), "I", "poisson", 1.0, 8, 3),
    Design("half of new cases, 300 people from 3", 300, 3, (0.3, 1.0), (0.1, 0.4), "incidence", "binomial", 0.5, 15, 7),
)


def _shares(hits: list[bool] | np.ndarray) -> str:
    return ", ".join(f"{share:.0%}" for share in hits)


def from_the_prior(design: Design, folder: Path) -> Iterator[Figure]:
    model = design.model(folder)
    exact_hits, widths = [], []
    for seed, (counts, truth) in zip(range(OUTBREAKS), design.outbreaks(model), strict=False):
        exact = design.intervals(model, counts, seed)
        exact_hits.append([exact[name][0] <= value <= exact[name][1] for name, value in truth.items()])
        widths.append([np.ptp(exact[name]) for name in NAMES])
    shares = np.mean(exact_hits, axis=0)
    work = f"exact 95% intervals that hold β, γ, R0 and the projected count: {design.name}"
    yield Figure(work, _shares(shares), "90 to 99%", bool(np.all((shares >= 0.9) & (shares <= 0.99))))
    yield Figure("their median widths for β, γ and R0", ", ".join(f"{width:.2g}" for width in np.median(widths, 0)))


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        for design in DESIGNS:
            yield from from_the_prior(design, Path(folder))
