"""Single cases drawn as the simulation draws them, with nobody to infect."""

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.jit import inline, kernel
from epiterm.core.engine.compiling.pointers import bare
from epiterm.core.engine.replicates.job import Batch
from epiterm.core.engine.replicates.random import exponential, new_rng, start_stream, uniform
from epiterm.core.renewal.cases.drawing import (
    PackedCases,
    contact_offset,
    curve_height,
    draw_periods,
    lesser,
    pack_cases,
)
from epiterm.core.renewal.cases.profiles import FLAT, RISE, TRIANGLE
from epiterm.core.renewal.setting import InfectivitySetting


@inline
def _height(cases: PackedCases, along: float) -> float:
    """The curve, with a mean of 1, at the part `along` of the infectious period."""
    if cases.shape == FLAT:
        return 1.0
    if cases.shape == TRIANGLE:
        return 2.0 * lesser(along / RISE, (1.0 - along) / (1.0 - RISE))
    return curve_height(cases.curve, along)


@kernel
def _sample(key: Array, first: int, packed: PackedCases, ages: Array, curves: Array, contacts: Array) -> None:
    cases, rng = bare(packed), new_rng()
    for row in range(len(curves)):
        start_stream(rng, key, first + row)
        kind = int(uniform(rng) >= cases.first_share)
        latent, period = draw_periods(rng, cases, kind)
        for index in range(len(ages)):
            if latent <= ages[index] < latent + period:
                curves[row, index] = cases.intensities[kind] * _height(cases, (ages[index] - latent) / period)
        expected, passed = cases.intensities[kind] * period, exponential(rng)
        while passed < expected:
            contacts[row, 0] += 1.0
            contacts[row, 1] += latent + contact_offset(rng, cases, period, passed / expected)
            passed += exponential(rng)


def sample_cases(batch: Batch, setting: InfectivitySetting, ages: Array) -> dict[str, Array]:
    """One case a replicate: its curve, its contacts, and the sum of their ages beyond the mean generation time."""
    curves, contacts = np.zeros((batch.count, len(ages))), np.zeros((batch.count, 2))
    _sample(batch.key, batch.first, pack_cases(setting), ages, curves, contacts)
    excess = contacts[:, 1] - contacts[:, 0] * setting.profile.generation_time
    return {"curve": curves, "contacts": contacts[:, 0], "excess_age": excess}
