"""Chase-escape: the infection spreads to the susceptible, and recovery spreads to the infected."""

import math

from epiterm.core.base import limits
from epiterm.core.declare.metrics import LAW_METRICS, SHARE, Metric
from epiterm.core.declare.model import CHART, DISEASE, TOWN, Claim, Guide, Model, Parameter, Scaling, Values, View
from epiterm.core.declare.parameter_types import Choice, Count, Number
from epiterm.core.declare.phrases import LOCKDOWN_WORDS


def _natural_horizon(values: Values) -> float:
    population, slowness = values["population"], 1 / max(values["infection_rate"], 0.05)
    span = (slowness + min(slowness, 2)) / population if values["clock"] == "real" else min(slowness, 1)
    return float(f"{(math.log(population) + 3) * span:.2g}")


HORIZON = Parameter(
    "horizon",
    "auto",
    Number(1e-15, 1e6, words=("auto",)),
    "Length of time shown.",
    meaning=_natural_horizon,
    label="Time shown",
    group=CHART,
)
PARAMETERS = (
    Parameter(
        "population",
        1000,
        Count(1, limits.PEOPLE),
        "Susceptible people at the start.",
        unit="people",
        symbol="N",
        label="People",
        group=TOWN,
        phrase="{number} people",
    ),
    Parameter(
        "infection_rate",
        1.0,
        Number(0, 1000, step=0.05, slider=(0, 2)),
        "How fast a case infects each person that it meets; recovery spreads at rate 1.",
        symbol="λ",
        label="Infection rate",
        group=DISEASE,
        keywords=LOCKDOWN_WORDS,
    ),
    Parameter(
        "clock",
        "real",
        Choice(("real", "decoupled")),
        "Real time, or the paper's clock, on which infection and recovery run independently (decoupled).",
        label="Clock",
        group=CHART,
        phrases={"real": "real time", "decoupled": "the decoupled clock"},
    ),
    HORIZON,
    Parameter(
        "side",
        200,
        Count(5, limits.LATTICE_SIDE),
        "Sites along a side of the square grid.",
        unit="sites",
        label="Grid side",
        group=TOWN,
        phrase="a grid of side {number}",
    ),
)

VIEWS = (
    View(
        "outcome",
        "How the chase ends: who is spared, left infected and recovered.",
        "Below λ = 1 the recovered catch up; above it the infection reaches everyone; at λ = 1 it is a fair coin "
        "(Theorems 1 to 4). The exact law is for this very N, so the gap between exact and limit is pure finite size, "
        "and that between simulated and exact is pure noise.",
        compute=f"{__name__}.outcome:outcome",
        label="Who wins",
        question="Recovery spreads too, chasing the infection. Does everyone catch it first?",
        parameters=("population", "infection_rate"),
        metrics=(
            Metric("spread_probability", "reaches everyone", SHARE, floor=0.01),
            Metric("final_susceptible", "never infected", "people"),
            Metric("final_infected", "left infected", "people"),
            Metric("final_recovered", "recovered", "people"),
            *LAW_METRICS,
        ),
        guide=Guide(
            "An infection spreads, and recovery spreads after it, as a denial follows a rumour. The bars show how "
            "the chase ended in many runs.",
            "Whether the bars follow the line, which is the theory for a huge population. The crosses are exact for"
            " this one.",
            "Lower Infection rate to 0.5, and recovery wins. Raise it to 2, and the infection reaches everyone.",
        ),
        replicates=10_000,
    ),
    View(
        "paths",
        "The susceptible, the infected and the recovered over time.",
        "Dividing every rate by I changes the clock but not the outcome. On that clock S is a death process and R an "
        "independent Yule process (Theorem 1.1), until S or I is 0; a run then keeps its last state. The theory "
        "is the mean of the large-N limit, whose timing is random.",
        compute=f"{__name__}.race:paths",
        label="The chase",
        question="Recovery spreads too, like a rumour's denial. How many are ill at the peak?",
        parameters=("population", "infection_rate", "horizon", "clock"),
        metrics=(Metric("peak_infected", "infected at the peak", SHARE, floor=0.01),),
        guide=Guide(
            "How many are infected as time passes. The infection takes nearly everyone first, and recovery follows. "
            "A chase stops once nobody is left to infect, so some runs end flat.",
            "The wide band: each spread starts from one person, so its timing is luck.",
            "Raise Infection rate to 2. The chase ends as soon as everyone is infected, before recovery gets going.",
        ),
    ),
    View(
        "phases",
        "How the chase ends, for slower and faster infections.",
        "At λ = 1/2 the mean of I starts to grow with N, at (√5 − 1)/2 it overtakes the mean of S, and at 1 the "
        "infection wins (Theorems 5 to 7).",
        compute=f"{__name__}.transitions:phases",
        label="Speed needed",
        question="How fast must the infection spread to reach everyone?",
        parameters=("population",),
        metrics=(Metric("critical_rate", "rate for even odds"),),
        guide=Guide(
            "How often the infection reaches everyone before recovery catches it, for slower and faster infections.",
            "The rise from never to always round a rate of 1, where both spread equally fast.",
            "Raise People, and the rise sharpens into a step. The next chart shows who is left at the end.",
        ),
        replicates=4000,
    ),
    View(
        "scaling",
        "How the chase ends, in ever larger crowds.",
        "Each mean grows like a power of N that depends on λ (Theorems 5 to 7). The sizes run from a hundredth of the "
        "population up to it. slope is that of S below λ = 1, and of R from there on.",
        compute=f"{__name__}.transitions:scaling",
        label="Bigger crowds",
        question="Recovery chases the infection. How does that end in a bigger crowd?",
        parameters=("population", "infection_rate"),
        metrics=(
            Metric("slope", "slope of the line", against=1),
            Metric("susceptible_slope", "susceptible slope", against=1),
            Metric("infected_slope", "infected slope", against=1),
            Metric("recovered_slope", "recovered slope", against=1),
        ),
        guide=Guide(
            "How the number of people left at the end grows with the population. Both axes are logarithmic, so a "
            "power is a straight line.",
            "Whether the points lie on the line. A slope of 1 means a fixed share of everyone, and less than 1 a "
            "shrinking share.",
            "Set Infection rate to 2: a hundred times the people then give only ten times the recovered.",
        ),
        replicates=3000,
        defaults={"population": 50_000},
    ),
    View(
        "lattice",
        "The chase among neighbours on a square grid.",
        "Section 6 leaves this case open. One infected site starts in the middle beside a recovered one, and escapes "
        "if the infection reaches the edge. It can do so while spreading only half as fast as its pursuer: Kumar, "
        "Grassberger and Dhar (Chase-escape percolation on the 2D square lattice) estimate the threshold at 0.49451.",
        compute=f"{__name__}.lattice_view:lattice",
        label="On a grid",
        question="On a grid, recovery spreads along the infection's trail. Is it outrun?",
        parameters=("side", "infection_rate"),
        metrics=(Metric("escape_probability", "reaches the edge", SHARE),),
        guide=Guide(
            "The chase among neighbours on a grid, like a blight in a field with a cure following it.",
            "The thin infected front. Recovery can only follow its trail, so a slower infection can still get away.",
            "Lower Infection rate to 0.4, and it is surrounded. Raise it to 0.8, and it runs ahead on a broad front.",
        ),
        replicates=300,
        defaults={"infection_rate": 0.55},
    ),
)

CLAIMS = (
    Claim(
        "At λ = 1 the infection reaches everyone half of the time (Theorem 1)",
        view="outcome",
        quantity="spread_probability",
        parameters={},
        replicates=40_000,
        allowance=0.0003,  # the exact chance at this size is 0.49975
    ),
    Claim(
        "At λ = 1/2 the mean of S is Γ(3/2) √N (Theorem 5)",
        view="outcome",
        quantity="final_susceptible",
        parameters={"infection_rate": 0.5, "population": 20_000},
        replicates=0,
        measurement="exact",
        allowance=3.0,  # the next term is a constant, from runs that die at once
    ),
    Claim(
        "At λ = 3 the mean of R is Γ(2/3) N^(1/3) (Theorem 6, corrected)",
        view="outcome",
        quantity="final_recovered",
        parameters={"infection_rate": 3, "population": 8000},
        replicates=10_000,
    ),
)

MODEL = Model(
    "chase",
    "Chase-escape: recovery spreads too, from the recovered to the infected.",
    "N susceptible people, one infected and one recovered all meet each other. Infection has rate λSI and recovery "
    "rate RI, so nobody recovers alone. The process stops when S or I is 0. Think of a rumour and its denial, or of "
    "prey and predators.",
    source="Kortchemski, A predator-prey SIR type dynamics on large complete graphs with three phase transitions",
    order=4,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling(orders=f"{__name__}.orders:orders"),
    trajectories=f"{__name__}.race:trajectories",
)
