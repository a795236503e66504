"""The views, with the labels and the help that go with them."""

from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import Guide, View

_DISEASE = ("global_rate", "local_rate", "recovery_rate")
_RATES = ("sizes", *_DISEASE)
_COURSE = ("sizes", "initial_share", "start", *_DISEASE, "horizon")
_ALL = ("households", *_COURSE)
_SPREAD = (
    Metric("r0", "R0 of households"),
    Metric("log10_r0", "log10 of R0"),
    Metric("growth_rate", "early growth rate"),
)
_LONG_RUN = (Metric("prevalence", "long-run infected", SHARE), *_SPREAD)
_NEAR_NOBODY = 0.01  # the least share that a gap is measured against

VIEWS = (
    View(
        "prevalence",
        "The share of people infected, and of homes with a case, over time.",
        "With many households the shares follow the nonlinear Fokker–Planck system (4), and settle at an endemic level "
        "if R0 > 1 (Theorem 3.3). The plain SIS, with rate λ_L + λ_G, has the same contacts and no households. "
        "prevalence is at the horizon, or in the long run if there are no runs.",
        compute=f"{__package__}.views:prevalence",
        label="Epidemic",
        question="How many stay infected, when it spreads both at home and outside?",
        parameters=_ALL,
        metrics=(
            Metric(
                "prevalence", "infected at the end", SHARE, floor=_NEAR_NOBODY, truncated_label="infected at {time}"
            ),
            *_SPREAD,
            Metric("endemic_prevalence", "long-run infected", SHARE, floor=_NEAR_NOBODY),
        ),
        guide=Guide(
            "An infection that gives no immunity, like head lice, spreading within homes and between them.",
            "The level where it settles. It is lower than if there were no homes, since many contacts at home are "
            "with people who are already infected.",
            "Lower Spread outside to 0.25, and it dies out however it spreads at home. Set Homes to 100 to see "
            "chance at work.",
        ),
        replicates=400,
    ),
    View(
        "people",
        "One run in a small town, home by home.",
        "One exact run in which every household is followed. The members of a home are alike, so which of them are its "
        "cases is drawn at random. The band holds 95% of other runs. One run is no test of the theory, so there is no "
        "verdict. At most about 3000 people are simulated.",
        compute=f"{__package__}.people:people",
        label="People",
        question="What does the infection look like, home by home?",
        parameters=_ALL,
        metrics=(Metric("people_infected", "infected at this run's end", "people", compared=False),),
        guide=Guide(
            "A small town, with a mark for each person and a gap between homes. Beside it are the number infected, "
            "and what the theory expects.",
            "Cases come in clusters: some homes are full of them, while others have none.",
            "Lower Spread at home to 0 and raise Spread outside to 1.7. About as many are ill, but scattered.",
        ),
        replicates=200,
        defaults={"households": 45, "initial_share": 0.15, "horizon": 20.0},
    ),
    View(
        "households",
        "How the cases are spread over the homes at one time.",
        "Each cell is the share of households of that size with that many infected, at the horizon. distance is the "
        "total variation between one run's households and the limit, averaged over runs; law_distance is that of "
        "the runs' mean.",
        compute=f"{__package__}.views:households",
        label="Cases per home",
        question="How many homes have no case, one case, or several?",
        parameters=_ALL,
        metrics=(
            Metric("law_distance", "mean run, from theory", SHARE, noise="law_noise"),
            Metric("law_noise", "distance by chance", SHARE),
            Metric("distance", "one run, from theory", SHARE),
            Metric("no_case", "homes with no case", SHARE, compared=False),  # the distance already is
        ),
        guide=Guide(
            "How many homes have no case, one case, two and so on, at one time. The next chart splits them by size.",
            "Whether the bars from the runs follow the line from theory.",
            "Raise Spread at home, and the cases bunch together in fewer homes. Lower Homes to 50, and the theory "
            "misses.",
        ),
        replicates=400,
        defaults={"horizon": 10.0},
    ),
    View(
        "chaos",
        "In a big town, homes are independent of each other.",
        "Propagation of chaos (Theorem 3.2): as N grows, a tagged household follows the nonlinear process, "
        "and any two become independent. "
        "The distance to the limit should fall like 1/√N (slope) and their correlation like 1/N (correlation_slope). "
        "The sizes run from a thirtieth of the households up to all of them.",
        compute=f"{__package__}.views:chaos",
        label="Two homes",
        question="Does illness in one home tell you anything about another home?",
        parameters=_ALL,
        metrics=(
            Metric("slope", "slope of the distance", against=1),
            Metric("correlation_slope", "slope of the link", against=1),
        ),
        guide=Guide(
            "Towns of more and more homes, and how closely the cases in two of their homes go up and down together.",
            "The link fades to nothing: ten times the homes leaves a tenth of it. That is why the theory can follow "
            "one home alone.",
            "Lower Starting share to 0.002. Small towns then often start with no case, and their homes are more alike.",
        ),
        replicates=1000,
        defaults={"horizon": 3.0, "initial_share": 0.1, "households": 5000},
    ),
    View(
        "fixed-point",
        "The level at which the infection neither rises nor falls.",
        "Force a household with a constant m infected per household outside, and it settles at a mean of its own. The "
        "endemic level is where the two agree. The curve is concave with slope R0 at 0, so it crosses the diagonal "
        "again exactly when R0 > 1 (Section 7).",
        compute=f"{__package__}.theory_views:fixed_point",
        label="Balance",
        question="At what level does the infection stop rising or falling?",
        parameters=_RATES,
        metrics=_LONG_RUN,
        guide=Guide(
            "Hold the infection in the town at some level, and let a home settle. The curve is how far above or below "
            "that level the home ends up.",
            "Where the curve crosses zero: homes then keep up just the level that they feel, so the infection stays "
            "there.",
            "Lower Spread outside to 0.25. The whole curve sinks under zero, and the only balance is no infection.",
        ),
        replicates=0,
    ),
    View(
        "iteration",
        "The theory's curve, found by correcting two guesses.",
        "Section 5 builds the limit: guess the outside infection over time, compute a household's response, and use "
        "that as the next guess. From everyone infected and from nobody, the iterates close in on one solution. gap "
        "is the largest distance left between the last two.",
        compute=f"{__package__}.theory_views:iteration",
        label="Guess and refine",
        question="If a guess at the epidemic is corrected again and again, does it come right?",
        parameters=(*_COURSE, "iterations"),
        metrics=(Metric("gap", "gap between guesses", SHARE),),
        guide=Guide(
            "A way to find the theory's curve: guess too much infection outside, and too little, and improve both "
            "guesses in rounds.",
            "The solution lies between the two guesses. Each round's pair is closer together than the one before.",
            "Raise Rounds, and the gap closes, from the left.",
        ),
        replicates=0,
        defaults={"horizon": 10.0},
    ),
    View(
        "threshold",
        "The spread outside the home that keeps the infection going.",
        "Spread at home multiplies each infection from outside, so the stronger it is, the less global contact an "
        "endemic state needs. It can never sustain one alone.",
        compute=f"{__package__}.theory_views:threshold",
        label="Tipping point",
        question="How much spread outside the home keeps the infection going?",
        parameters=_RATES,
        metrics=_LONG_RUN,
        guide=Guide(
            "The share of people infected in the long run, for each rate of spread outside the home.",
            "The tipping point, below which it dies out. Spread at home moves it left, but never to 0: spread at home "
            "alone is not enough.",
            "Set Home sizes to malawi. With larger homes, far less contact between them keeps the infection going.",
        ),
        replicates=0,
    ),
)
