"""An SIS epidemic among households, with infection both within and between them."""

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import short
from epiterm.core.declare.model import CHART, DISEASE, TOWN, Claim, Model, Parameter, Scaling, Values, View
from epiterm.core.declare.parameter_types import Choice, Count, Number
from epiterm.core.declare.phrases import LOCKDOWN_WORDS
from epiterm.core.models.household.declared_views import VIEWS
from epiterm.core.models.household.sizes import DEFAULT, Sizes, size_law

PARAMETERS = (
    Parameter(
        "households",
        2000,
        Count(1, limits.PEOPLE),
        "Number of households.",
        unit="households",
        symbol="N",
        label="Homes",
        group=TOWN,
        phrase="{number} homes",
        keywords=("population", "people"),
    ),
    Parameter(
        "sizes",
        DEFAULT,
        Sizes(),
        "The sizes of homes, and how common each is.",
        unit="people",
        symbol="π",
        label="Home sizes",
        shown={DEFAULT: "usual"},
        group=TOWN,
        phrase="homes of {number}",
        phrases={DEFAULT: "the usual homes", "usa": "US homes", "malawi": "Malawi's homes"},
    ),
    Parameter(
        "local_rate",
        2.0,
        Number(0, 1000, step=0.1, slider=(0, 5)),
        "Rate of a case's contacts at home.",
        symbol="λ_L",
        label="Spread at home",
        group=DISEASE,
    ),
    Parameter(
        "global_rate",
        0.8,
        Number(0, 1000, step=0.05, slider=(0, 2)),
        "Rate of a case's contacts with the whole population.",
        symbol="λ_G",
        label="Spread outside",
        group=DISEASE,
        keywords=LOCKDOWN_WORDS,
    ),
    Parameter(
        "recovery_rate",
        1.0,
        Number(0, 1000, step=0.1, slider=(0, 3)),
        "Rate of recovery, with no immunity.",
        symbol="γ",
        label="Recovery rate",
        group=DISEASE,
    ),
    Parameter(
        "initial_share",
        0.02,
        Number(0, 1, step=0.01, slider=(0, 1)),
        "Each person's chance of starting infected.",
        label="Starting share",
        group=TOWN,
        phrase="{percent} infected at first",
    ),
    Parameter(
        "start",
        "people",
        Choice(("people", "households")),
        "The first cases are scattered people, or whole households.",
        label="Starts in",
        group=TOWN,
        phrases={"people": "scattered first cases", "households": "whole homes at first"},
    ),
    Parameter(
        "horizon",
        25.0,
        Number(1e-3, 1e4),
        "Length of time shown, or the time at which homes are counted.",
        label="Time shown",
        group=CHART,
    ),
    Parameter(
        "iterations",
        8,
        Count(1, 50, step=1),
        "Rounds of the iteration, from above and from below.",
        label="Rounds",
        group=CHART,
        phrase="{number} rounds",
    ),
)

CLAIMS = (
    Claim(
        "With R0 > 1 the prevalence settles at the fixed point (Theorem 3.3)",
        view="prevalence",
        quantity="endemic_prevalence",
        parameters={"initial_share": 0.4, "households": 5000, "horizon": 15},
        replicates=100,
    ),
    Claim(
        "Households of one are the homogeneous SIS, with prevalence 1/3",
        view="prevalence",
        quantity="prevalence",
        parameters={"sizes": 1, "global_rate": 1.5, "initial_share": 0.3, "households": 10_000, "horizon": 15},
        replicates=100,
        prediction=1 / 3,
    ),
    Claim(
        "Households that start wholly infected follow the limit from that start (Theorems 3.1 and 3.2)",
        view="prevalence",
        quantity="prevalence",
        parameters={"start": "households", "initial_share": 0.1, "households": 5000, "horizon": 2},
        replicates=400,
    ),
    Claim(
        "The households' law nears the limit like 1/√N (Theorem 3.2)",
        view="chaos",
        quantity="slope",
        parameters={},
        replicates=400,
    ),
)


def _check(values: Values, view: View, replicates: int) -> None:
    people = values["households"] * size_law(values["sizes"]).mean
    if people > limits.PEOPLE:
        raise InputError(f"households: they hold {short(people)} people, past the limit of {short(limits.PEOPLE)}.")
    if view.name in ("fixed-point", "threshold") and values["recovery_rate"] == 0:
        raise InputError(f"recovery_rate: the {view.name} view needs a rate above 0.")


MODEL = Model(
    "household",
    "An infection that gives no immunity, spreading within homes and between them.",
    "A household of n with k infected gains a case at rate (1 − k/n)(λ_L k + λ_G n × prevalence), and loses one at "
    "rate γk. With many households, each feels the others only through the mean, and becomes a nonlinear "
    "(McKean–Vlasov) Markov process.",
    source="Forien and Pardoux, Household epidemic models and McKean-Vlasov Poisson driven SDEs",
    order=5,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling("households"),
    trajectories=f"{__name__}.views:trajectories",
    check=_check,
)
