"""The spectral radius of F V⁻¹, where F holds the rates of new infections and V those of all other changes.

V⁻¹ is the time that a case spends as each type. If that has no end, the radius is infinite.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, splu

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint

FEW_TYPES = 64  # up to which whole matrices are quicker than sparse ones

_ENDLESS = 1e12  # changes of type in a case's life
_NEVER = 1e-200  # as a rate of leaving, where 0 could not be divided by
_CROWDED = 32  # entries of F for each type, past which its factors would be nearly whole matrices
_MOST_SHIFTS = 60
_SOLVES_A_SHIFT = 4


def _is_finite(time_spent: Array, leaving: Array) -> Array:
    """From V⁻¹ times ones, and V's diagonal."""
    return ((time_spent > 0) & (time_spent * leaving < _ENDLESS) & (time_spent < _NEVER**-0.5)).all(axis=-1)


def _leak(leaving: Array) -> Array:
    """Added to V's diagonal, so that it can be inverted even if cases never leave."""
    return np.abs(leaving) * 1e-14 + _NEVER


def dense_radii(infections: Array, departures: Array) -> Array:
    """For two stacks of small matrices."""
    size = infections.shape[-1]
    leaving = np.einsum("...ii->...i", departures)
    try:
        time_spent: Array = np.linalg.inv(departures)
    except np.linalg.LinAlgError:
        time_spent = np.linalg.inv(departures + _leak(leaving)[..., None] * np.eye(size))
    with np.errstate(all="ignore"):
        is_finite = _is_finite(time_spent.sum(axis=-1), leaving)
    entered = np.flatnonzero(infections.any(axis=(0, 2)))
    generations = infections[is_finite][:, entered] @ time_spent[is_finite][..., entered]
    radii = np.full(len(infections), math.inf)
    radii[is_finite] = np.abs(np.linalg.eigvals(generations)).max(axis=-1, initial=0.0)
    return radii


def factorized(matrix: Any) -> Any:
    """Without exchanging rows, which these matrices do not need. Even tiny parts of a solution are then accurate."""
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def sparse_radius(infections: Any, departures: Any, tolerance: float = 1e-12) -> float:
    """By Noda's iteration, which falls to the radius from above however close the other eigenvalues are.

    For any positive u, the largest ratio of F V⁻¹ u to u is an upper bound. Inverse iteration at that bound gives a
    better u. Power iteration would take thousands of steps on a long ring of patches.
    """
    leaving = departures.diagonal()
    departures = departures + sparse.diags_array(_leak(leaving))
    cases = np.ones(len(leaving))
    stay = factorized(departures)
    time_spent = stay.solve(cases)
    if not _is_finite(time_spent, leaving):
        return math.inf
    bound = float((infections @ time_spent).max())
    if bound > 0 and infections.nnz > _CROWDED * len(cases):
        # Where everyone meets everyone, the radius stands clear of other eigenvalues, and Arnoldi's method finds it.
        generation = LinearOperator(infections.shape, lambda each: infections @ stay.solve(each), dtype=float)
        with suppress(ArpackError):
            return float(abs(eigs(generation, 1, v0=cases, tol=tolerance, maxiter=30, return_eigenvectors=False)[0]))
    for _ in range(_MOST_SHIFTS if bound > 0 else 0):
        checkpoint()
        earlier, shift = bound, bound * (1 + 1e-12)
        shifted = factorized(shift * departures - infections)
        for _ in range(_SOLVES_A_SHIFT):
            offspring = infections @ shifted.solve(cases)
            parents = (cases + offspring) / shift
            if not (parents > 0).all():  # rounding has taken the shift past the radius
                return bound
            bound = min(bound, float((offspring / parents).max()))
            cases = np.maximum(parents / parents.max(), 1e-200)
        if earlier - bound <= tolerance * bound:
            break
    return bound


def largest_real_part(matrix: Any) -> float:
    """Of the eigenvalues of a sparse matrix that is negative only on its diagonal."""
    size = matrix.shape[0]
    if size <= FEW_TYPES:
        return float(np.linalg.eigvals(matrix.toarray()).real.max())
    identity = sparse.eye_array(size, format="csr")
    lift = float(np.abs(matrix.diagonal()).max()) or 1.0
    return sparse_radius(matrix + 2 * lift * identity, identity, 1e-14) - 2 * lift
