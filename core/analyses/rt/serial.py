"""A serial interval or a delay as a weight for each whole day, from a law, a table or an infectivity profile.

A duration between two whole days is shared between them in proportion to its nearness, which keeps the mean.
"""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import percent, short
from epiterm.core.declare.notes import Caution
from epiterm.core.declare.parameter_types import names_a_file
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.notation import Duration, Law
from epiterm.core.renewal.cases.profiles import Profile, read_law
from epiterm.core.tables.pairs import read_profile

_LONGEST = 2000  # days
_TAIL = 1e-9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True, eq=False)
class Serial:
    weights: Array  # of days 0, 1, 2 and so on; the first is 0, and they add up to 1
    notes: tuple[str, ...] = ()

    @property
    def mean(self) -> float:
        return float(np.arange(len(self.weights)) @ self.weights)

    def noting(self, *notes: str) -> Serial:
        return replace(self, notes=(*self.notes, *filter(None, notes)))

    def stretched(self, factor: float) -> Serial:
        """Every interval so many times as long."""
        lengths = factor * np.arange(len(self.weights))
        before, past = np.divmod(lengths, 1)
        days = np.concatenate([before, before + 1]).astype(int)
        return _serial(np.bincount(days, np.concatenate([self.weights * (1 - past), self.weights * past])))


def _serial(weights: Array) -> Serial:
    if not np.isfinite(weights).all() or (weights < 0).any() or not weights[1:].any():
        raise InputError("its weights must be 0 or more, and some must fall after day 0.")
    weights = weights / weights.sum()
    same_day = weights[0]
    weights[1] += same_day
    weights[0] = 0
    sentence = f"{percent(same_day)} of the serial interval falls on day 0, and was moved to day 1."
    if same_day > 0.1:
        return Serial(weights, (Caution(f"{sentence} That puts R further from 1 than it is."),))
    return Serial(weights, (sentence,) if same_day > 0.01 else ())


def _shared(cdf: Callable[[Array], Array], end: float) -> Array:
    """Day k gets the mean of the distribution function over the day after k, less that over the day before."""
    if end > _LONGEST:
        end = _LONGEST
        if cdf(np.array([end]))[0] < 0.999:
            raise InputError(f"it reaches past {_LONGEST} days, which is too long.")
    ages = np.arange(math.ceil(end) + 1)[:, None] + (_NODES + 1) / 2
    means = cdf(ages.ravel()).reshape(ages.shape) @ _WEIGHTS / 2
    return np.maximum(np.diff(means, prepend=0), 0)


def _of_law(law: Law) -> Array:
    if law.family == "fixed":
        return np.maximum(1 - np.abs(np.arange(min(law.mean, _LONGEST) + 2) - law.mean), 0)
    return _shared(laws.table(law).cdf, laws.upper_end(law, _TAIL))


def _of_serial_law(law: Law) -> Array:
    if law.family != "gamma":
        return _of_law(law)
    # Cori and others (2013) take one day plus a gamma law, so that nobody infects on their own day.
    if law.mean <= 1:
        raise InputError("a gamma law's mean must be more than 1 day.")
    rest = Law("gamma", (law.mean - 1, law.numbers[1]))
    form = laws.standard(rest)
    after_first = _shared(lambda ages: form.cdf(ages / form.scale), laws.upper_end(rest, _TAIL))
    return np.concatenate([[0], after_first])


def _of_pairs(pairs: Sequence[Sequence[float]]) -> Array:
    """Rows for whole days are those days' weights; any others are points on a density."""
    ages, heights = np.array(sorted(map(tuple, pairs))).T
    if ages[0] < 0 or ages[-1] > _LONGEST or (np.diff(ages) == 0).any() or (heights < 0).any():
        raise InputError(f"each day must come once, from 0 to {_LONGEST}, with no weight below 0.")
    if not (ages % 1).any() and (len(ages) == 1 or np.diff(ages).min() == 1):
        return np.bincount(ages.astype(int), heights, minlength=2)
    fine = np.linspace(ages[0], ages[-1], 20_001)
    density = np.interp(fine, ages, heights)
    areas = np.concatenate([[0], np.cumsum(density[1:] + density[:-1])])
    return _shared(lambda at: np.interp(at, fine, areas), ages[-1])


def _of_values(given: Any) -> Array:
    """A mapping, a pandas object or two columns give each weight its day; a plain list starts at day 0."""
    try:
        if hasattr(given, "columns"):
            table = np.array(given.reset_index() if len(given.columns) == 1 else given, float)
        else:
            table = np.array(list(given.items() if hasattr(given, "items") else given), float)
    except TypeError, ValueError:
        raise InputError("its days and weights must be numbers.") from None
    if table.ndim == 1 or table.shape[1] == 1:
        return table.reshape(-1)
    if table.shape[1:] != (2,) or not np.isfinite(table).all() or len(table) == 0:
        raise InputError("expected a list of weights, or two columns of days and weights.")
    return _of_pairs(table.tolist())


def _weights(given: object, of_law: Callable[[Law], Array]) -> tuple[Array, Sequence[str]]:
    """With notes on how a file was read."""
    if isinstance(given, os.PathLike) or (isinstance(given, str) and names_a_file(given)):
        pairs, notes = read_profile(os.fspath(given))
        return _of_pairs(pairs), notes
    if isinstance(given, Iterable) and not isinstance(given, str):
        return _of_values(given), ()
    return of_law(read_law(str(Duration().parse(given)))), ()


def serial_of(given: object) -> Serial:
    """`given` is a law, a file or table of days and weights, or the weights of days 0, 1, 2 and so on."""
    try:
        weights, notes = _weights(given, _of_serial_law)
        return _serial(weights).noting(*notes)
    except InputError as error:
        raise InputError(f"serial interval: {error}") from None


def delay_weights(given: object) -> tuple[Array, tuple[str, ...]]:
    """As `serial_of`, but a delay may be 0 days."""
    try:
        weights, notes = _weights(given, _of_law)
        if not np.isfinite(weights).all() or (weights < 0).any() or not weights.any():
            raise InputError("its weights must be 0 or more, and not all 0.")
    except InputError as error:
        raise InputError(f"reporting delay: {error}") from None
    return weights / weights.sum(), tuple(notes)


def serial_of_profile(profile: Profile) -> Serial:
    try:
        serial = _serial(_shared(profile.generation_cdf, profile.generation_end()))
    except InputError as error:
        raise InputError(f"the profile's generation interval: {error}") from None
    note = (
        f"The serial interval is taken to be the profile's generation interval, of mean {short(serial.mean, 3)} days."
    )
    return serial.noting(note)
