"""What each kind of job keeps of its runs. These run on the workers."""

from collections.abc import Iterator

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.replicates.job import Batch, new_batch
from epiterm.core.models.infectivity import MODEL
from epiterm.core.models.infectivity.simulation.kernel import simulate
from epiterm.core.models.infectivity.simulation.single_cases import sample_cases
from epiterm.core.renewal.setting import InfectivitySetting


def course(
    batch: Batch,
    setting: InfectivitySetting,
    population: int,
    initial: int,
    times: Array,
    limit: Array,
    check: int,
    targets: tuple[float, ...],
) -> dict[str, Array]:
    """Shares of the population, and each run's greatest distance from the infected share `limit`.

    A run has died out if nobody is infected at the output time `check`. `targets` are those of `simulate`.
    """
    counts = simulate(batch, setting, population, initial, times, targets)
    shares = counts["paths"] / population
    infected = shares[:, 1] + shares[:, 2]
    return {
        "shares": shares[:, :5],
        "infected": infected,
        "incidence": np.diff(shares[:, 5]) / np.diff(times),
        "totals": counts["totals"] / (population, population, 1),
        "distance": np.abs(infected - limit).max(axis=1),
        "died": infected[:, check] == 0,
    }


def people(batch: Batch, setting: InfectivitySetting, population: int, initial: int, times: Array) -> dict[str, Array]:
    """The rows of `counts.CURVES` at any `times`."""
    # The kernel's grid starts at 0, and has some length.
    grid, places = np.unique(np.append(times, [0.0, 1e-9]), return_inverse=True)
    paths = simulate(batch, setting, population, initial, grid)["paths"]
    susceptible, exposed, infectious, recovered, _, cases = paths.transpose(1, 0, 2)
    infected = exposed + infectious
    flows = [total - total[:, :1] for total in (cases, cases - exposed, cases - infected)]
    curves = np.stack([susceptible, exposed, infectious, recovered, infected, *flows], axis=1)
    return {"paths": curves[:, :, places[: len(times)]]}


def diary(
    batch: Batch, setting: InfectivitySetting, population: int, initial: int, times: Array, pages: int
) -> dict[str, Array]:
    """For a batch of one run: its first `pages` cases, one by one, with infinity for what never happens."""
    cases = np.full((pages, 5), np.inf)
    counts = simulate(batch, setting, population, initial, times, diary=cases)
    exposed, infectious = counts["paths"][:, 1], counts["paths"][:, 2]
    size = counts["totals"][:, 0]
    return {"diary": cases[None], "infectious": infectious, "infected": exposed + infectious, "size": size}


def steady(batch: Batch, setting: InfectivitySetting, population: int, initial: int, times: Array) -> dict[str, Array]:
    """The people who are infected, and the infections from day 0 to the horizon."""
    paths = simulate(batch, setting, population, initial, times)["paths"]
    return {"infected": paths[:, 1] + paths[:, 2], "new_cases": paths[:, 5, -1] - initial}


def survivors(
    batch: Batch, setting: InfectivitySetting, population: int, initial: int, times: Array, targets: tuple[float, ...]
) -> dict[str, Array]:
    """For runs that reach the last target: their cases so far, and when they reached each target."""
    order = np.argsort(targets)
    counts = simulate(batch, setting, population, initial, times, tuple(sorted(targets)))
    died = np.isnan(counts["arrivals"][:, -1:])
    arrivals = np.where(died, np.nan, counts["arrivals"][:, np.argsort(order)])
    return {
        "died": died[:, 0],
        "cases": np.where(died, np.nan, counts["paths"][:, 5]),
        "over": died & (counts["paths"][:, 1] + counts["paths"][:, 2] == 0),
        "arrivals": arrivals,
        "passage": arrivals[:, 1] - arrivals[:, 0],
    }


def final_sizes(
    batch: Batch, setting: InfectivitySetting, population: int, initial: int, major: float
) -> dict[str, Array]:
    """The share ever infected when no case is left; a major outbreak infects at least the share `major`."""
    totals = simulate(batch, setting, population, initial, np.array([0.0, 1.0]), (np.inf,))["totals"]
    size = totals[:, 0] / population
    return {"size": size, "minor": size < major, "major_size": np.where(size < major, np.nan, size)}


def compile_steps() -> Iterator[None]:
    """Compile one more form of the kernels at each step, the commonest first."""
    defaults = {parameter.name: parameter.default for parameter in MODEL.parameters}
    batch, times = new_batch(0, 0, 0, 1), np.array([0.0, 1.0])
    for profile in ("covid", "generation"):
        setting = InfectivitySetting.of({**defaults, "profile": profile})
        simulate(batch, setting, 1, 1, times)
        yield
        sample_cases(batch, setting, times)
        yield
