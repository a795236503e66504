"""Words for a view's answer: one sentence, whose numbers are rounded as a reader would say them."""

import math
from collections.abc import Mapping, Sequence

from epiterm.core.base.text import grouped, percent, short
from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.result import Horizon, Quantity

LONGEST_QUESTION = 76  # letters: a line of an 80-column screen
LONGEST_ANSWER = 160

NO_CASES = "Nobody is infected at the start, so nothing happens."


def about(value: float, digits: int = 2) -> str:
    """To a few significant figures: 0.28, 31, 8900, 48 000."""
    rounded = float(f"{value:.{digits}g}")
    return grouped(rounded) if 10**digits <= abs(rounded) < 1e12 else short(rounded, digits)


def whole(time: float) -> str:
    """A time to the nearest whole unit, or to two figures if it is short."""
    return grouped(time) if 10 <= time < 1e12 else about(time)


def headcount(count: float) -> str:
    """A mean number of people. Small ones keep a decimal, and none is written with an exponent."""
    return about(round(count, 1), 2 if count < 100 else 3)


def people(count: float) -> str:
    number = headcount(count)
    return "1 person" if number == "1" else f"{number} people"


def share(value: float) -> str:
    """A proportion, without the digits of one that is next to nothing or to everything."""
    if 0 < value < 1e-4:
        return "under 0.01%"
    return "over 99.9%" if 0.999 < value < 1 else percent(value)


def amount(value: float, metric: Metric, digits: int = 2) -> str:
    """A quantity's value, as a percentage if it is a share."""
    return percent(value, digits) if metric.unit == SHARE else about(value, digits + 1)


def seen(quantity: Quantity) -> float:
    """What the runs gave, or else what is predicted; NaN if there is neither."""
    routes = quantity.simulated, quantity.exact, quantity.theory
    return next((value for value in routes if value is not None), math.nan)


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def first_that_fits(*sentences: str) -> str:
    """The last is cut short if even that is too long."""
    fitting = (sentence for sentence in sentences if len(sentence) <= LONGEST_ANSWER)
    return next(fitting, f"{sentences[-1][: LONGEST_ANSWER - 1]}…")


def answer(*clauses: str, from_runs: bool = True) -> str:
    """A sentence from the first of `clauses` that fits. It says so if its numbers are only predicted."""
    return first_that_fits(*(f"{capitalised(each)}." if from_runs else f"In theory, {each}." for each in clauses))


def tenfold(slope: float) -> str:
    """The factor by which something that grows as this power of a size changes, when the size grows tenfold."""
    return about(10 ** min(abs(slope), 100))


def doubling(rate: float, unit: str = "days") -> str:
    """Completes "cases …", for a rate of exponential growth."""
    if abs(rate) < 1e-9:
        return "neither grow nor fall"
    return f"{'double' if rate > 0 else 'halve'} every {about(math.log(2) / abs(rate))} {unit}"


def _peak_words(height: Quantity, time: Quantity, population: float, horizon: float, moment: str) -> str:
    part = f" ({share(seen(height))})" if seen(height) <= 1 else ""
    at_once = f"{headcount(seen(height) * population)}{part} infected at once"
    if max(seen(time), time.theory or 0) >= 0.99 * horizon:
        return f"it is still rising then, with {at_once}"
    return f"the peak is {'on' if moment == 'day' else 'at'} {moment} {whole(seen(time))}, with {at_once}"


def epidemic_answer(
    quantities: Mapping[str, Quantity],
    population: float,
    horizon: float,
    grows: bool,
    moment: str = "day",
    peak: str = "",
    is_closed: bool = True,
    is_over: bool = False,
) -> str:
    """From `final_size`, `peak_infected`, `peak_time` and any `died_out`. `peak` is other words for the peak.

    Unless the population `is_closed`, with no births or lost immunity, infections are counted and not people.
    """
    size, height, time = (quantities[name] for name in ("final_size", "peak_infected", "peak_time"))
    from_runs, end = size.simulated is not None, "in the end" if is_over else f"by {moment} {about(horizon, 4)}"
    total = f"{people(seen(size) * population)} ({share(seen(size))}) catch it {end}"
    if seen(size) > 1 or not is_closed:
        total = f"there are {about(seen(size) * population, 3)} infections {end}"
    if seen(height) == 0:
        return NO_CASES
    if not grows:
        return answer(f"it never takes off: {total}", from_runs=from_runs)
    if is_over and not peak and (time.theory or 0) >= 0.99 * horizon:  # nobody recovers, so there is no peak
        return answer(total, from_runs=from_runs)
    peak = peak or _peak_words(height, time, population, horizon, moment)
    died = quantities.get("died_out", Quantity()).simulated or 0.0
    if died >= 0.05:
        on_average = f"it dies out early in {share(died)} of runs, so on average {total}"
        return answer(f"{on_average}, and {peak}", on_average)
    return answer(f"{total}, and {peak}", total, from_runs=from_runs)


def insert_eventual_size(quantities: Mapping[str, Quantity], eventual_size: float | None) -> dict[str, Quantity]:
    """Return `quantities` with `eventual_size` directly after `final_size`, unless it is None."""
    items = list(quantities.items())
    if eventual_size is not None:
        items.insert(list(quantities).index("final_size") + 1, ("eventual_size", Quantity(theory=eventual_size)))
    return dict(items)


def outbreak_answer(
    dies: Quantity, size: Quantity, population: float, takes_off: bool, horizon: Horizon | None = None
) -> str:
    """`size` is a share of the population: that of the major outbreaks, or of all if none `takes_off`."""
    from_runs, chance, reached = dies.simulated is not None, seen(dies), seen(size)
    time_limit = horizon.suffix if horizon else ""
    if not takes_off or chance == 1 or math.isnan(reached):
        fizzle = f"{share(chance)} of outbreaks fizzle out" if chance < 1 else "every outbreak fizzles out"
        mean = (
            f", and {people(reached * population)} catch it{time_limit} on average"
            if reached > 0 and not takes_off
            else ""
        )
        return answer(fizzle + mean, from_runs=from_runs or size.simulated is not None)
    major = f"{share(reached)} of everyone ({people(reached * population)}){time_limit}"
    if reached > 1:
        major = f"{about(reached * population, 3)} people{time_limit}, counting births and reinfections"
    if math.isnan(chance):
        return answer(f"an outbreak that takes off infects {major}", from_runs=from_runs)
    if chance < 1e-4:
        always = "almost always" if chance else "every time"
        return answer(f"from this start it takes off {always}, and infects about {major}", from_runs=from_runs)
    return answer(
        f"{share(chance)} of outbreaks fizzle out early, and the rest infect about {major}", from_runs=from_runs
    )


def scatter_answer(sizes: Sequence[float], widths: Sequence[float]) -> str:
    """`widths` are those of the runs' band at each size, as shares of everyone; NaN where they are not yet known."""
    known = [(size, width) for size, width in zip(sizes, widths, strict=True) if not math.isnan(width)]
    if len(known) < 2:
        return answer("yes: with 100 times the people, runs differ a tenth as much", from_runs=False)
    (small, wide), (large, narrow) = known[0], known[-1]
    if not any(width for _, width in known):
        return answer("the runs do not differ at all at the times shown")
    first = f"among {about(small, 3)} people, a count at one time varies between runs by {share(wide)} of everyone"
    if narrow > 0.8 * wide:
        return answer(f"not at these sizes: {first}, and among {about(large, 3)} still by {share(narrow)}")
    return answer(f"yes: {first}, but among {about(large, 3)} by only {share(narrow)}")
