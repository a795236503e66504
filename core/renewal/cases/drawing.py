"""Drawing one case inside a kernel: its periods, its contacts, and what its curve adds to the force of infection.

The usual profile needs neither a general law nor a curve, so both are None: numba drops their branches, and its first
use is quick. Every other profile shares one kernel that has both.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from epiterm.core.engine.compiling.jit import helper, inline
from epiterm.core.engine.compiling.pointers import Block
from epiterm.core.engine.replicates.random import Rng, beta, exponential, gamma, normal, uniform
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.laws import BETA, EXPONENTIAL, FIXED, GAMMA, LOGNORMAL, UNIFORM
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.cases.profiles import DENSITY, FLAT, RISE, Profile
from epiterm.core.renewal.cases.tables import NODES, running_integral
from epiterm.core.renewal.setting import InfectivitySetting

# numba compiles a helper again for each constant that it is called with, unless that is made a variable.
variable: Any = np.int64

_HUMP = -1  # the code of Beta(2,2), which needs no general sampler
_FORM = 5  # the numbers of a law in PackedCases.laws: its code, shift, scale and two shapes
IMMUNITY, _GENERATION, _FIRST_TYPE = 0, _FORM, 2 * _FORM  # where they start; each type has a latent law, then another


class Curve(NamedTuple):
    """One curve that every case has."""

    ages: Block  # if it is given by points
    heights: Block
    areas: Block  # the share of the area up to each point
    points: int
    even: Block  # its heights on an even grid, with a mean of 1
    cells: int


class PackedCases(NamedTuple):
    shape: int
    first_share: float  # the chance of the first of at most two types
    intensities: Block  # for each type, its mean contacts a day while infectious
    laws: Block
    general: bool | None  # None if every law is fixed or Beta(2,2), and cases do not share one curve
    curve: Curve | None  # None where `general` is


def _form(law: Law) -> tuple[float, ...]:
    form = laws.standard(law)
    code = _HUMP if (form.code, form.a, form.b) == (BETA, 2, 2) else form.code
    return code, form.shift, form.scale, form.a, form.b


def _pack_curve(profile: Profile) -> Curve:
    if not profile.is_one_curve:
        return Curve(np.empty(0), np.empty(0), np.empty(0), 0, np.empty(0), 0)
    ages, heights = np.array(profile.points or [(0.0, 1.0), (1.0, 1.0)]).T.copy()
    areas = running_integral(ages, heights)
    offsets, cells = profile.offsets(profile.types[0]), 4 * NODES
    even = np.diff(offsets.cdf(np.linspace(0, offsets.x[-1], cells + 1))) * cells
    return Curve(ages, heights, areas / areas[-1], len(ages), even, cells)


def pack_cases(setting: InfectivitySetting) -> PackedCases:
    profile, unused = setting.profile, Law.fixed(0)
    periods = [law for case in profile.types for law in (case.latent, case.infectious)]
    forms = np.array(
        [_form(law) for law in (setting.immunity or unused, profile.generation or unused, *periods)], float
    )
    general = profile.is_one_curve or not np.isin(forms[:, 0], (FIXED, _HUMP)).all()
    return PackedCases(
        profile.shape,
        float(profile.types[0].share),
        setting.r0 * np.array(profile.intensities),
        forms.ravel(),
        general or None,
        _pack_curve(profile) if general else None,
    )


@helper
def _standard(rng: Rng, general: bool | None, code: float, a: float, b: float) -> float:
    if general is None:
        return math.nan
    if code == EXPONENTIAL:
        return exponential(rng)
    if code == GAMMA:
        return gamma(rng, a)
    if code == LOGNORMAL:
        return math.exp(a * normal(rng))
    if code == UNIFORM:
        return uniform(rng)
    if code == BETA:
        return beta(rng, a, b)
    return float(exponential(rng) ** (1.0 / a))


@inline
def lesser(first: float, second: float) -> float:
    """`min`, which is slower to compile."""
    return second if second < first else first


@inline
def greater(first: float, second: float) -> float:
    return second if second > first else first


@inline
def duration(rng: Rng, forms: Block, general: bool | None, law: int) -> float:
    code, shift, scale = forms[law], forms[law + 1], forms[law + 2]
    if code == _HUMP:
        u, v = uniform(rng), uniform(rng)
        median_of_three = greater(lesser(u, v), lesser(greater(u, v), uniform(rng)))
        return float(shift + scale * median_of_three)
    if code == FIXED:
        return float(shift)
    return float(shift + scale * _standard(rng, general, code, forms[law + 3], forms[law + 4]))


@inline
def draw_periods(rng: Rng, cases: PackedCases, kind: int) -> tuple[float, float]:
    law = _FIRST_TYPE + 2 * _FORM * kind
    latent = duration(rng, cases.laws, cases.general, law)
    return latent, duration(rng, cases.laws, cases.general, law + _FORM)


@inline
def segment(ascending: Block, first: int, last: int, value: float) -> int:
    """The last index from `first`, and short of `last`, whose entry is at most `value`."""
    while last - first > 1:
        middle = (first + last) >> 1
        if ascending[middle] <= value:
            first = middle
        else:
            last = middle
    return first


@helper
def _curve_offset(rng: Rng, cases: PackedCases, curve: Curve | None, period: float) -> float:
    if curve is None:
        return math.nan
    while cases.shape == DENSITY:
        offset = duration(rng, cases.laws, cases.general, variable(_GENERATION)) - cases.laws[_GENERATION + 1]
        if offset <= period:
            return float(offset)
    piece = segment(curve.areas, variable(0), curve.points - 1, uniform(rng))
    # A trapezium is a rising triangle and a falling one.
    along = greater(uniform(rng), uniform(rng))
    if uniform(rng) * (curve.heights[piece] + curve.heights[piece + 1]) < curve.heights[piece]:
        along = 1.0 - along
    return float(curve.ages[piece] + along * (curve.ages[piece + 1] - curve.ages[piece]))


@inline
def contact_offset(rng: Rng, cases: PackedCases, period: float, place: float) -> float:
    """The time into the infectious period of a contact; `place` is uniform on [0, 1)."""
    if cases.shape == FLAT:
        return period * place
    if cases.shape >= DENSITY:
        return _curve_offset(rng, cases, cases.curve, period)
    rising = place < RISE
    root = math.sqrt(place * RISE if rising else (1.0 - place) * (1.0 - RISE))
    return period * (root if rising else 1.0 - root)


@inline
def curve_height(curve: Curve | None, along: float) -> float:
    """The one curve, with a mean of 1, at the part `along` of the infectious period."""
    if curve is None:
        return math.nan
    return float(curve.even[int(lesser(along * curve.cells, curve.cells - 1.0))])
