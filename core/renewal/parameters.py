"""The parameters that describe one case, for every model that has infectivity profiles."""

from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import ACTION, Parameter, Values
from epiterm.core.declare.parameter_types import Number
from epiterm.core.renewal.cases.notation import ContactChanges, Duration, ProfileName

_ONE_CASE = "One case"
_SHARE = Number(0, 1, step=0.05, slider=(0, 1))
_COVID = {"profile": ("covid",)}
_PERIODS = {"profile": ("constant", "triangle")}

PROFILE = (
    Parameter(
        "profile",
        "covid",
        ProfileName(),
        "How infectious a case is on each day after catching it.",
        label="Profile",
        group=_ONE_CASE,
        symbol="λ",
    ),
    Parameter(
        "reported",
        0.8,
        _SHARE,
        "Share of cases that are reported, and isolate early.",
        label="Cases reported",
        phrase="{percent} reported",
        group=_ONE_CASE,
        symbol="p_R",
        when=_COVID,
    ),
    Parameter(
        "unreported_infectivity",
        0.7,
        _SHARE,
        "How infectious an unreported case is at its peak, against a reported one.",
        label="Hidden spread",
        phrase="hidden cases spread {percent}",
        group=_ONE_CASE,
        symbol="α",
        when=_COVID,
    ),
    Parameter(
        "latent",
        "gamma(3,1)",
        Duration(),
        "Time from catching it to being infectious.",
        label="Days latent",
        group=_ONE_CASE,
        unit="days",
        symbol="ζ",
        when=_PERIODS,
    ),
    Parameter(
        "infectious",
        "gamma(5,2)",
        Duration(),
        "Time spent infectious.",
        label="Days spreading",
        group=_ONE_CASE,
        unit="days",
        symbol="η",
        when=_PERIODS,
    ),
    Parameter(
        "generation",
        "gamma(5.5,2.14)",
        Duration(),
        "The generation time: from a case's infection to those that it causes.",
        label="Days to next",
        group=_ONE_CASE,
        unit="days",
        when={"profile": ("generation",)},
    ),
)
PROFILE_PARAMETERS = tuple(parameter.name for parameter in PROFILE)

CONTACT = Parameter(
    "contact",
    "none",
    ContactChanges(),
    "Changes in contact, such as a lockdown: 12:0.25 cuts it to a quarter on day 12.",
    label="Contact",
    group=ACTION,
    symbol="c(t)",
)


def check_profile(values: Values) -> None:
    if values["profile"] == "covid" and values["reported"] == values["unreported_infectivity"] == 0:
        raise InputError("reported and unreported_infectivity are both 0, so nobody is infectious: raise one.")
    if values["infectious"] == "0":
        raise InputError("infectious: '0' is not allowed: a case must be infectious for some time.")
    if "(" not in values["generation"]:
        raise InputError("generation: a fixed time has no density: give a law, such as uniform(4.9,5.1).")
