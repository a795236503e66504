"""Draws of the free numbers, each with a particle filter's estimate of its likelihood."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from epiterm.core.analyses.fit.exact.beliefs import log_prior
from epiterm.core.analyses.fit.exact.proposals import Proposal
from epiterm.core.analyses.fit.exact.weights import effective_count
from epiterm.core.base.arrays import Array


@dataclass(frozen=True, eq=False)
class Round:
    """The draws from one proposal. `found` has what `filter_each` gives, and each draw's `places` and `values`."""

    proposal: Proposal
    found: Mapping[str, Array]

    def __len__(self) -> int:
        return len(self.found["places"])


@dataclass(frozen=True, eq=False)
class Sample:
    rounds: Sequence[Round]
    particles: int
    searching: bool = False  # these draws serve only to find where the posterior is
    finished: bool = False

    def __len__(self) -> int:
        return sum(map(len, self.rounds))

    def __getitem__(self, name: str) -> Array:
        return np.concatenate([each.found[name] for each in self.rounds])

    @cached_property
    def log_weights(self) -> Array:
        """Every draw is taken to come from the mixture of all the rounds' proposals (Cornuet, Marin, Mira and Robert,
        Adaptive multiple importance sampling), so that a poor early one leaves no huge weight."""
        places = self["places"]
        parts = [math.log(len(each) / len(self)) + each.proposal.log_density(places) for each in self.rounds]
        return self["log_likelihood"] + log_prior(places) - logsumexp(parts, axis=0)

    @cached_property
    def effective(self) -> float:
        return effective_count(self.log_weights) if self.rounds else 0.0

    @cached_property
    def collapses(self) -> Array:
        """For each stop, the filters that collapsed there."""
        return np.count_nonzero(self["effective"] == 0, axis=0)

    @property
    def typical_log_likelihood(self) -> float:
        """That of the draw with the most weight."""
        return float(self["log_likelihood"][np.argmax(self.log_weights)])
