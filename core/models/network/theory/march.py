"""The messages' integral equation, solved forward on an even grid, to second order in the step.

θ(t) = 1 − ∫ F(s, t) dI(s), where I is the chance that the arc's owner has been infected by others, and F the chance
that a case infected at s has transmitted by t. The cost is the steps times the lags times the links.
"""

from typing import Protocol

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.checkpoint import checkpoint
from epiterm.core.base.progress import Progress
from epiterm.core.models.network.theory.edges import EdgeKinds, Timing
from epiterm.core.models.network.theory.first_cases import Seeding

_OVER = 3e-4  # of all cases so far, within the longest generation
_NOBODY = 1e-13  # of all people
_NEGLIGIBLE = 1e-12
_MOST_PASSES = 8
_ACCURACY = 3e-4  # of a step's cases


class Closure(Protocol):
    """How a theory gets from θ on its links to the chances of being well."""

    @property
    def seeding(self) -> Seeding: ...

    @property
    def links(self) -> int: ...

    def susceptible(self, escapes: Array) -> tuple[Array, float]: ...


def _is_over(infected: list[float], timing: Timing) -> bool:
    lags, now = timing.lags, len(infected) - 1
    if now < lags:
        return False
    lately, earlier = (infected[end] - infected[max(end - lags, 0)] for end in (now, now - lags // 2))
    if (now - lags) * timing.step < timing.last_change:
        return lately < _NOBODY  # a later change in contact could revive any more than that
    return lately <= _OVER * infected[now] and lately <= earlier + 1e-15


def march(closure: Closure, kinds: EdgeKinds, timing: Timing, onward: float, steps: int) -> tuple[Array, bool]:
    """The share ever infected at each node, and whether the epidemic was over within so many steps.

    `onward` is about how many people a case could infect. It tells when a step's own cases matter within the step.
    """
    seeding, lags = closure.seeding, timing.lags
    shape = (len(seeding.weights), closure.links)
    escapes = np.ones(shape, seeding.escapes.dtype)
    well, share = closure.susceptible(escapes)
    infected = [1 - share]
    # The new cases of the latest steps, as a ring. Reading it is most of the cost, so it is kept in single precision.
    history = np.zeros((lags, *shape), np.float32 if seeding.is_plain and closure.links > 1 else escapes.dtype)
    flat, places = history.reshape(lags, -1), np.arange(lags)
    mean_kinds = kinds.averaged()
    known = None
    for number in range(1, steps + 1):
        checkpoint(Progress(number, steps, "steps of theory", number / steps) if closure.links > 10**5 else None)
        of_first, of_cohorts = timing.in_step(number)
        if of_cohorts is not known:
            known, narrow = of_cohorts, of_cohorts.astype(history.dtype)
            own = kinds.combined(of_cohorts[:, :1])
            feedback = max(onward, 1) * float(mean_kinds.combined(of_cohorts[:, :1])[0])
        slot = number % lags
        is_implicit = feedback > _NEGLIGIBLE  # which a latent period longer than a step rules out
        if is_implicit:
            # This step's cases are guessed from the last two steps', and the guess is then put right.
            history[slot] = 2 * history[slot - 1] - history[slot - 2]
        escapes -= kinds.combined((narrow[:, slot - places] @ flat).reshape(len(narrow), *shape))
        if number <= lags:
            escapes -= (1 - seeding.escapes) * kinds.combined(of_first[:, None])
        still_well, share = closure.susceptible(escapes)
        for passes in range(1, _MOST_PASSES + 1) if is_implicit else ():
            surprise = well - still_well - history[slot]
            history[slot] += surprise
            escapes -= own * surprise
            is_close = feedback * abs(surprise.sum()) <= _ACCURACY * abs(history[slot].sum())
            if is_close or feedback < _ACCURACY or passes == _MOST_PASSES:
                break
            still_well, share = closure.susceptible(escapes)
        np.subtract(well, still_well, out=history[slot], casting="same_kind")
        well = still_well
        infected.append(1 - share)
        if _is_over(infected, timing):
            return np.array(infected), True
    return np.array(infected), False
