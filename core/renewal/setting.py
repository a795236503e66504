"""Everything that defines one epidemic, and the index cases that its start implies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import Values
from epiterm.core.declare.parameter_types import read_pairs
from epiterm.core.renewal.cases import laws
from epiterm.core.renewal.cases.notation import Law
from epiterm.core.renewal.cases.profiles import Profile, profile_of, read_law
from epiterm.core.renewal.cases.tables import Table
from epiterm.core.renewal.theory import growth


@dataclass(frozen=True)
class Group:
    """Cases with a common future: the time left of each period, and the number and offsets of their contacts."""

    share: float
    latent: Table
    infectious: Table
    contacts: float
    offsets: Table


@dataclass(frozen=True)
class InfectivitySetting:
    profile: Profile
    r0: float
    immunity: Law | None = None  # None is lifelong
    start: str = "new"
    contact: tuple[tuple[float, float], ...] = ()
    infectious_share: float = 0.0  # of the index cases of a `mixed` start

    @classmethod
    def of(cls, values: Values) -> InfectivitySetting:
        immunity = None if values["immunity"] == "lifelong" else read_law(values["immunity"])
        contact = tuple(read_pairs(values["contact"]) or ())
        infectious_share = values["infectious_share"] if values["start"] == "mixed" else 0.0
        return cls(profile_of(values), values["r0"], immunity, values["start"], contact, infectious_share)

    @cached_property
    def growth_rate(self) -> float:
        return growth.growth_rate(self.profile, self.r0)

    @property
    def has_stable_ages(self) -> bool:
        return self.r0 >= 1e-6 and not math.isnan(self.growth_rate)

    @cached_property
    def highest_r0(self) -> float:
        """R0 at the highest level of contact."""
        return self.r0 * float(self.schedule()[1].max())

    @cached_property
    def fastest_growth(self) -> float:
        """The growth rate at the highest level of contact; 0 if cases never grow."""
        if self.highest_r0 <= 1:
            return 0.0
        rate = growth.growth_rate(self.profile, self.highest_r0)
        return 1e12 if math.isnan(rate) else rate  # where the search for it gives up

    def already_infectious(self, initial: int) -> int:
        """How many of so many index cases are at the start of their infectious period."""
        return initial if self.start == "infectious" else round(self.infectious_share * initial)

    def in_whole_people(self, initial: int) -> InfectivitySetting:
        """This setting with the infectious share that so many index cases really have."""
        if self.start != "mixed" or initial == 0:
            return self
        return replace(self, infectious_share=self.already_infectious(initial) / initial)

    def schedule(self) -> tuple[Array, Array]:
        """The days on which contact changes, from day 0, and its level from each."""
        days, levels = np.array([(0.0, 1.0), *self.contact]).T.copy()
        return days, levels

    def new_cases(self) -> list[Group]:
        return [
            Group(
                case.share,
                laws.table(case.latent),
                laws.table(case.infectious),
                self.r0 * share / case.share,
                self.profile.offsets(case),
            )
            for case, share in zip(self.profile.types, self.profile.contact_shares, strict=True)
        ]

    def index_cases(self) -> list[Group]:
        """For a `growing` start, two groups for each type of case: those still latent, then those infectious."""
        groups, over = self.new_cases(), Table.fixed(0)
        if self.start == "new":
            return groups
        if self.start == "infectious":
            return [replace(each, latent=over) for each in groups]
        if self.start == "mixed":
            exposed = [replace(each, share=each.share * (1 - self.infectious_share)) for each in groups]
            return exposed + [replace(each, share=each.share * self.infectious_share, latent=over) for each in groups]
        rate = self.growth_rate
        if not self.has_stable_ages:
            raise InputError("start: 'growing' needs a growth rate, and this r0 and profile have none; use 'new'.")
        aged = []
        for case, each in zip(self.profile.types, groups, strict=True):
            waiting, latent = each.latent.residual(rate)
            spreading, infectious = each.infectious.residual(rate)
            ahead, offsets = each.offsets.residual(rate)
            arrived = math.exp(growth.log_discount(case.latent, rate))
            aged.append(replace(each, share=each.share * waiting, latent=latent))
            contacts_left = each.contacts * ahead / spreading
            aged.append(Group(each.share * arrived * spreading, over, infectious, contacts_left, offsets))
        total = sum(group.share for group in aged)
        return [replace(group, share=group.share / total) for group in aged]
