"""Epidemics in which each case's infectivity varies with its age of infection."""

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.declare.model import (
    CHART,
    DISEASE,
    TOWN,
    Claim,
    Model,
    Parameter,
    Scaling,
    Values,
    View,
    require_at_most,
)
from epiterm.core.declare.parameter_types import Choice, Count, Number, Value
from epiterm.core.declare.settings import AUTO
from epiterm.core.models.infectivity.views import VIEWS
from epiterm.core.renewal.cases.notation import LONGEST, Duration
from epiterm.core.renewal.parameters import CONTACT, PROFILE, PROFILE_PARAMETERS, check_profile

__all__ = ["GROWTH_RATE", "MODEL", "PROFILE_PARAMETERS", "check_profile", "profile_values"]

_SHARE = Number(0, 1, step=0.05, slider=(0, 1))
GROWTH_RATE = Number(-10, 10, step=0.01, slider=(-0.1, 0.4))

PARAMETERS = (
    Parameter(
        "population",
        10_000,
        Count(1, limits.PEOPLE),
        "Number of people.",
        unit="people",
        symbol="N",
        label="People",
        group=TOWN,
        phrase="{number} people",
    ),
    Parameter(
        "initial_infected",
        50,
        Count(0, limits.PEOPLE),
        "People who are infected on day 0.",
        unit="people",
        label="First cases",
        group=TOWN,
        phrase="{number} first cases",
        phrases={1: "one first case"},
    ),
    Parameter(
        "initial_share",
        0.05,
        Number(0, 1, step=0.01, slider=(0, 0.2)),
        "Share of people infected on day 0.",
        label="Starting share",
        group=TOWN,
        phrase="{percent} infected at first",
    ),
    Parameter(
        "r0",
        2.5,
        Number(0, 100, step=0.1, slider=(0, 5)),
        "Mean number of people that one case infects.",
        symbol="R0",
        label="R0",
        group=DISEASE,
    ),
    Parameter(
        "growth_rate",
        0.277,
        GROWTH_RATE,
        "How fast cases are seen to grow: 0.1 doubles them every 7 days.",
        unit="per day",
        symbol="ρ",
        label="Growth a day",
        group=DISEASE,
        phrase="growth of {number} a day",
        keywords=("doubling",),
    ),
    *PROFILE,
    Parameter(
        "immunity",
        "lifelong",
        Duration(("lifelong", "none"), ("exp(30)", "gamma(60,15)")),
        "How long recovery protects: lifelong (SEIR), none (SIS) or a time such as exp(30) (SIRS).",
        unit="days",
        label="Immunity",
        group=DISEASE,
        phrases={"lifelong": "lifelong immunity", "none": "no immunity"},
    ),
    Parameter(
        "start",
        "new",
        Choice(("new", "infectious", "mixed", "growing")),
        "The first cases are just infected (new), just infectious, some of each (mixed), or as in steady growth.",
        label="Their stage",
        group="First cases",
        phrases={
            "new": "newly infected first cases",
            "infectious": "infectious first cases",
            "mixed": "mixed first cases",
            "growing": "first cases of all ages",
        },
    ),
    Parameter(
        "infectious_share",
        0.5,
        _SHARE,
        "Share of the first cases that are infectious on day 0; the rest are exposed.",
        when={"start": ("mixed",)},
        label="Infectious",
        group="First cases",
        phrase="{percent} infectious at first",
    ),
    CONTACT,
    Parameter(
        "horizon",
        AUTO,
        Number(1e-3, LONGEST, words=(AUTO,)),
        "Length of time shown; auto follows the epidemic to its end.",
        unit="days",
        label="Days shown",
        group=CHART,
        phrase="{number} days shown",
    ),
    Parameter(
        "takeoff_share",
        0.02,
        Number(1e-6, 1),
        "An epidemic has got going once this share of people has caught it.",
        symbol="ε",
        label="Share to reach",
        group=CHART,
        phrase="a target of {percent}",
    ),
    Parameter(
        "takeoff_exponent",
        0.6,
        Number(0.05, 0.95, step=0.05, slider=(0, 1)),
        "A second target, on the first chart: the population to this power.",
        symbol="α",
        label="Power to reach",
        group=CHART,
    ),
)

CLAIMS = (
    Claim(
        "The final size follows the Volterra limit (Theorem 2.1)",
        view="epidemic",
        quantity="final_size",
        parameters={"population": 20_000, "initial_infected": 1000},
        replicates=200,
    ),
    Claim(
        "One case's line dies out as a branching process does",
        view="outbreak",
        quantity="extinction_probability",
        parameters={},
        replicates=20_000,
        allowance=0.001,  # depletion raises it by O(1/N), and N is 1000
    ),
    Claim(
        "Reaching εN cases takes (log N)/ρ days (Theorem 2.2)",
        view="takeoff",
        quantity="slope",
        parameters={"initial_infected": 20, "takeoff_share": 0.1, "population": 300_000},
        replicates=300,
        allowance=0.03,  # the smallest size, 3000, is still short of steady growth, which lowers the slope by 0.02
    ),
    Claim(
        "Growth of 0.277 a day means R0 = 3.8589 (2.31)",
        view="r0-map",
        quantity="r0",
        parameters={},
        replicates=0,
        prediction=3.858924,
        measurement="theory",
        allowance=1e-6,  # the last digit given
    ),
    Claim(
        "From stable ages, cases grow exactly as exp(ρt) (Theorem 2.3)",
        view="steady",
        quantity="infected",
        parameters={"horizon": 10.0},
        replicates=1000,
        allowance=0.3,  # of 1255 people: depletion takes 0.015% by day 10
    ),
    Claim(
        "From stable ages, cases fall exactly as exp(ρt) (Theorem 2.3)",
        view="steady",
        quantity="infected",
        parameters={"r0": 0.7, "initial_infected": 1000, "horizon": 10.0},
        replicates=1000,
        allowance=0.1,  # of 518 people: depletion takes 0.015% by day 10
    ),
    Claim(
        "A start with exposed and infectious people follows the limit (Theorem 2.1)",
        view="epidemic",
        quantity="final_size",
        parameters={"population": 20_000, "initial_infected": 1000, "start": "mixed", "horizon": 8.0},
        replicates=300,
    ),
)


def profile_values(values: Values) -> dict[str, Value]:
    """Those of `values` that describe the profile."""
    return {name: value for name, value in values.items() if name in PROFILE_PARAMETERS}


def _check(values: Values, view: View, replicates: int) -> None:
    check_profile(values)
    if "initial_infected" in view.parameters:
        require_at_most(values, "initial_infected", "population")
    if replicates and values["population"] > limits.SIMULATED_INFECTIVITY_PEOPLE:
        raise InputError(
            f"population: {short(values['population'])} is past the limit of "
            f"{short(limits.SIMULATED_INFECTIVITY_PEOPLE)} for simulating this model; 0 replicates gives the theory."
        )


MODEL = Model(
    "infectivity",
    "An epidemic in which each case is more or less infectious from day to day.",
    "A case is latent for a time ζ, then infectious for a time η along a random curve λ. Infections happen at rate "
    "c(t) × S/N × the sum of all the curves. The periods may have any law, so the limit is not an ODE but a system "
    "of Volterra integral equations. Time is in days.",
    source="Forien, Pang and Pardoux, Epidemic models with varying infectivity (2021)",
    order=1,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling(counts=("initial_infected",), orders=f"{__name__}.orders:orders"),
    trajectories=f"{__name__}.counts:trajectories",
    fitting=f"{__name__}.fitting:Fitting",
    check=_check,
)
