"""Critical epidemics whose cases pass through several stages."""

from epiterm.core.base import limits
from epiterm.core.declare.metrics import LAW_METRICS, SHARE, Metric
from epiterm.core.declare.model import (
    ACCURACY,
    CHART,
    DISEASE,
    STATED_SIZE,
    TOWN,
    Guide,
    Model,
    Orders,
    Parameter,
    Scaling,
    Values,
    View,
)
from epiterm.core.declare.parameter_types import Choice, Count, Number
from epiterm.core.declare.phrases import LOCKDOWN_WORDS
from epiterm.core.models.multistage.claims import CLAIMS
from epiterm.core.models.multistage.notation import IndexCases, Rates, automatic_start
from epiterm.core.models.multistage.regimes import asked_regime, setting_of
from epiterm.core.models.multistage.setting import MEAN_FIELD

HORIZON = Parameter(
    "horizon",
    "auto",
    Number(1e-6, 1e9, words=("auto",)),
    "Length of time shown. With auto, runs also go on until nobody is infected.",
    meaning=lambda values: setting_of(values).natural_horizon,
    label="Time shown",
    group=CHART,
)
PARAMETERS = (
    Parameter(
        "population",
        1_000_000,
        Count(1, limits.PEOPLE),
        "Number of people.",
        unit="people",
        symbol="n",
        label="People",
        group=TOWN,
        phrase="{number} people",
    ),
    Parameter(
        "stages",
        2,
        Count(1, limits.STAGES, step=1),
        "Stages of infection; 1 is the Markov SIR.",
        symbol="K",
        label="Stages",
        group=DISEASE,
        phrase="{number} stages",
        phrases={1: "one stage"},
    ),
    Parameter(
        "initial_infected",
        "auto",
        IndexCases(0, limits.PEOPLE, words=("auto",)),
        "People infected at the start: in stage 1, or one count per stage. auto is n^(1/(K+2)).",
        unit="people",
        meaning=automatic_start,
        label="First cases",
        group=TOWN,
        phrase="{number} first cases",
        phrases={1: "one first case", "auto": "the usual start"},
    ),
    Parameter(
        "infection_rate",
        1.0,
        Rates(),
        "Rate of infecting others: one, or one per stage.",
        symbol="b_k",
        label="Infection rate",
        group=DISEASE,
        keywords=LOCKDOWN_WORDS,
    ),
    Parameter(
        "progression_rate",
        1.0,
        Rates(),
        "Rate of moving to the next stage: one, or one per stage.",
        symbol="g_k",
        label="Moving-on rate",
        group=DISEASE,
        keywords=("recovery",),
    ),
    Parameter(
        "regime",
        "auto",
        Choice(("auto", "small", "intermediate", "large", MEAN_FIELD)),
        "Which of the paper's limits is drawn as theory; auto picks the one that suits the start and the rates.",
        label="Theory used",
        group=ACCURACY,
    ),
    Parameter(
        "scale",
        "rescaled",
        Choice(("rescaled", "raw")),
        "The charts of single stages are in the theory's units (rescaled), or in people and plain time (raw).",
        label="Units",
        group=CHART,
    ),
    HORIZON,
    Parameter(
        "method",
        "exact",
        Choice(("exact", "leap"), synonyms=(("direct", "exact"),)),
        "Both are exact. leap applies many events at once: faster with very many cases.",
        label="Method",
        group=ACCURACY,
    ),
)

_OUTBREAK = ("population", "initial_infected", "stages", "infection_rate", "progression_rate")
_ACCURACY = ("regime", "method")
_SIZE = Metric("outbreak_size", "outbreak size", "people", truncated_label="outbreak size by {time}")
_BY_ODE = Metric("mean_field_size", "size without chance", "people", truncated_label="size without chance by {time}")

VIEWS = (
    View(
        "paths",
        "An outbreak at the tipping point, stage by stage.",
        "Rescaled, the stages follow a stochastic differential equation from a small or intermediate start "
        "(Proposition 2.5, Theorem 2.1) and an ODE from a large one (Proposition 2.4), whichever stages the index "
        "cases are in. Where those limits are out of reach the prediction is the mean-field ODE. The first chart has "
        "every stage, the next show one each with its bands, and the last has the removed in people.",
        compute=f"{__name__}.paths:paths",
        label="Over time",
        question="How far does an outbreak get when each case causes about one more?",
        parameters=(*_OUTBREAK, "horizon", "scale", *_ACCURACY),
        metrics=(
            _SIZE,
            Metric("removed", "removed by the end", "people", truncated_label="removed by {time}"),
            _BY_ODE,
        ),
        guide=Guide(
            "A disease that passes through stages, where each case causes just enough new ones to replace itself. "
            "The chart counts the people who have recovered, after the last stage.",
            "The band stays wide: at this tipping point, chance decides how large an outbreak gets.",
            "Raise People: the band does not narrow. Then raise First cases to 5000, and it does.",
        ),
    ),
    View(
        "collapse",
        "One outbreak's later stages, predicted from its first alone.",
        "In the limit only stage 1 is noisy, and ODE (3.1) gives all the others from it: the state space collapses. "
        "collapse_error is a run's largest gap in rescaled units, and shrinks as the population grows.",
        compute=f"{__name__}.collapse:collapse",
        label="Stage by stage",
        question="Each case passes through stages of illness. Can the first predict the last?",
        parameters=(*_OUTBREAK, "horizon", *_ACCURACY),
        metrics=(Metric("collapse_error", "worst miss, rescaled"), Metric("drawn_miss", "miss in this run", SHARE)),
        guide=Guide(
            "One simulated outbreak. Its first stage is rough, since few people are in it. The squares "
            "are the last stage, worked out from the first alone.",
            "The squares lie on the simulated curve: all the chance is in the first stage.",
            "Lower People to 10000, and the two part. Change the seed for another outbreak.",
        ),
        replicates=32,
        defaults={"population": 100_000_000},
    ),
    View(
        "outbreak",
        "The sizes of many outbreaks from the same start.",
        "Theorem 2.3: from an intermediate start, the outbreak size over n^((K+1)/(K+2)) converges in law, and stays "
        "random. Every run goes on to extinction. The approach is slow, and slower with more stages.",
        compute=f"{__name__}.outbreak:outbreak",
        label="Outbreak sizes",
        question="From the same start, how much do outbreaks differ in size?",
        parameters=(*_OUTBREAK, *_ACCURACY),
        metrics=(
            _SIZE,
            Metric("scaled_outbreak_size", "rescaled size"),
            *LAW_METRICS,
            _BY_ODE,
        ),
        guide=Guide(
            "How many people were ever infected, over many outbreaks from the same start. Bars are the runs.",
            "Outbreaks range from tiny to huge, and the theory's outline follows the bars.",
            "Set Stages to 1, where the fit is closest. Raise Infection rate to 1.1, and all outbreaks are alike.",
        ),
        replicates=2000,
    ),
    View(
        "conjecture",
        "An open problem: the mean outbreak from one case, in ever larger populations.",
        "Section 6: with all rates 1, Antal and Krapivsky conjecture that the mean number ever in stage k grows like n "
        "to the power k(2^K − 1)/((K+1)2^K − 1). A heuristic gives K/(K+2) for the last stage. This is evidence at "
        "finite sizes, not a verdict: watch whether the local slopes are still drifting.",
        compute=f"{__name__}.conjecture:conjecture",
        label="Open problem",
        question="Does one case cause a bigger outbreak in a bigger population?",
        parameters=("population", "stages"),
        metrics=(
            Metric("slope", "power of population", compared=False),
            Metric("heuristic_slope", "power by guess B"),
            Metric("tenfold_factor", "growth per tenfold"),
        ),
        guide=Guide(
            "From one case, the mean outbreak grows as some power of the population. Nobody has proved which. The "
            "points are the runs, and the lines are two guesses, drawn from the first point.",
            "Which line the points follow. The third chart has the power from each size to the next.",
            "Set Stages to 1, where the power is known to be 1/3. More runs shorten the bars.",
        ),
        replicates=30_000,
    ),
)


def orders(values: Values, view: str, quantity: str) -> Orders:
    if asked_regime({**values, STATED_SIZE: values["population"]}) != MEAN_FIELD:
        order = 1 / (values["stages"] + 2)
        return Orders(order, 0.0, "those of Theorem 2.1, whose limit stays random and is neared like 1/τ")
    if values["initial_infected"] == "auto":
        return Orders(None, None, "fitted, since the start is a shrinking share of the population")
    return Orders()


def _check(values: Values, view: View, replicates: int) -> None:
    setting_of(values)


MODEL = Model(
    "multistage",
    "Outbreaks at the tipping point, whose cases pass through several stages.",
    "A case in stage k infects at rate b_k × the susceptible share, and the new case starts in the same stage. It "
    "moves on at rate g_k, and is removed after stage K. With all rates near 1 the epidemic is critical: the noise "
    "never averages out, and each stage lives on a scale of its own.",
    source="Simatos, State space collapse for critical multistage epidemics (2015)",
    order=2,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling(counts=("initial_infected",), orders=f"{__name__}:orders"),
    trajectories=f"{__name__}.simulation.jobs:trajectories",
    check=_check,
)
