"""Simulated outbreaks with known R0, and their reported counts. The simulator shares no code with epiterm."""

import heapq
from dataclasses import dataclass

import numpy as np

INFECTIOUS_DAYS = 5.0  # the default of the shipped `sir`
R0_RANGE = (1.6, 3.5)
MAX_INITIAL_CASES = 30
MIN_REPORTED_CASES = 50
WEEKDAY_FACTORS = np.array([1.4, 1.2, 1.1, 1.1, 1.0, 0.7, 0.5])


@dataclass(frozen=True)
class Setting:
    """The population at risk, and the days of counts; counting also stops at the end of the day of `max_cases`."""

    name: str
    population: int
    day_count: int
    max_cases: float = np.inf


@dataclass(frozen=True)
class Condition:
    """How the transmission and the reporting differ from a fully counted Markov SIR."""

    name: str
    knows_initial_cases: bool = False
    infectiousness_shape: float | None = None  # of a gamma factor with mean 1 on each case's contact rate
    reported_share: float = 1.0
    count_dispersion: float = 0.0  # φ, where a count of mean m has variance m + φm²
    has_weekday_pattern: bool = False


@dataclass(frozen=True)
class Outbreak:
    r0: float
    initial_cases: int
    counts: np.ndarray


def simulate_incidence(
    setting: Setting, r0: float, initial_cases: int, shape: float | None, generator: np.random.Generator
) -> np.ndarray:
    """Return the daily infections of an exact individual-based SIR epidemic with homogeneous mixing."""
    infected, incidence = set(range(initial_cases)), np.zeros(setting.day_count, int)
    contacts: list[tuple[float, int]] = []

    def schedule_contacts(infection_time: float) -> None:
        duration = generator.exponential(INFECTIOUS_DAYS)
        infectiousness = generator.gamma(shape, 1 / shape) if shape else 1.0
        for _ in range(generator.poisson(r0 * infectiousness * duration / INFECTIOUS_DAYS)):
            time = infection_time + duration * generator.random()
            heapq.heappush(contacts, (time, int(setting.population * generator.random())))

    for _ in range(initial_cases):
        schedule_contacts(0.0)
    end = setting.day_count
    while contacts and contacts[0][0] < end:
        time, person = heapq.heappop(contacts)
        if person not in infected:
            infected.add(person)
            incidence[int(time)] += 1
            schedule_contacts(time)
            if len(infected) >= setting.max_cases:
                end = min(end, int(time) + 1)
    return incidence[:end]


def report_counts(incidence: np.ndarray, condition: Condition, generator: np.random.Generator) -> np.ndarray:
    if not (condition.count_dispersion or condition.has_weekday_pattern):
        return generator.binomial(incidence, condition.reported_share)
    means = condition.reported_share * incidence
    if condition.has_weekday_pattern:
        means = means * WEEKDAY_FACTORS[(np.arange(len(means)) + generator.integers(7)) % 7]
    if condition.count_dispersion:
        means = means * generator.gamma(1 / condition.count_dispersion, condition.count_dispersion, len(means))
    return generator.poisson(means)


def draw_outbreak(setting: Setting, condition: Condition, generator: np.random.Generator) -> Outbreak:
    """Draw R0 uniformly and the initial cases log-uniformly, until an outbreak has `MIN_REPORTED_CASES`."""
    while True:
        r0, initial_cases = generator.uniform(*R0_RANGE), round(MAX_INITIAL_CASES ** generator.random())
        incidence = simulate_incidence(setting, r0, initial_cases, condition.infectiousness_shape, generator)
        counts = report_counts(incidence, condition, generator)
        if counts.sum() >= MIN_REPORTED_CASES:
            return Outbreak(r0, initial_cases, counts)
