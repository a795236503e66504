"""The views, with the labels and the help that go with them."""

from epiterm.core.declare.metrics import LAW_METRICS, SHARE, Metric
from epiterm.core.declare.model import Guide, View

_RATES = ("formation_rate", "breakup_rate")
_TOWN = ("population", "initial_infected", "start")
_ALL = (*_TOWN, "transmission_rate", *_RATES, "horizon", "method")
_R0 = Metric("r0", "R0")
_SINGLES = Metric("singles", "single at the end", SHARE)
_CRITICAL = Metric("critical_transmission", "tipping-point rate")
_CONSTANTS = (Metric("drift", "crowding μ"), Metric("variance", "noise σ²"), Metric("linear_drift", "growth θ"))
_LIFETIME = (
    Metric("extinction_time", "time it lasts / √people"),
    *LAW_METRICS,
    Metric("cut_short", "runs cut short"),
    Metric("uncut_time", "lifetime if not cut"),
    Metric("duration", "mean length", "infectious periods", compared=False),  # extinction_time already is
)

VIEWS = (
    View(
        "paths",
        "The share of people infected over time, as couples form and split.",
        "Susceptible and infected singles (S, I) and couples (SS, SI, II) follow an ODE when each is a share of a "
        "large population. At the critical rate the infected are only about √N, and their bands stay wide. "
        "endemic_infected and singles are taken at the horizon, in theory and runs alike; long_run_infected is the "
        "level of Theorem 1.1.",
        compute=f"{__package__}.paths:paths",
        label="Epidemic",
        question="Does an infection that passes only between partners last, or fade?",
        parameters=(*_TOWN, "transmission_rate", *_RATES, "initial_singles", "horizon", "method"),
        metrics=(
            Metric("endemic_infected", "infected at the end", SHARE, truncated_label="infected at {time}"),
            Metric("long_run_infected", "infected, long run", SHARE),
            _SINGLES,
            _R0,
            _CRITICAL,
            Metric("long_run_singles", "single, long run", SHARE),
        ),
        guide=Guide(
            "The share of people with an infection that passes only between partners, as couples form and split.",
            "At the tipping point each case just replaces itself, so the infection fades very slowly.",
            "Set Infection rate to 12, and it settles at a level. Set it to 3, and it dies out.",
        ),
        replicates=500,
    ),
    View(
        "threshold",
        "The infection rate above which it stays for good.",
        "Infection needs partnerships that last long enough to transmit and end soon enough to pass it on. Where "
        "r₊ ≤ 1 + 1/r₋ the map is blank: no transmission rate is enough.",
        compute=f"{__package__}.threshold:threshold",
        label="Tipping point",
        question="How fast must it pass between partners to stay for good?",
        parameters=_RATES,
        metrics=(_CRITICAL,),
        guide=Guide(
            "How many people are infected in the long run, for each rate of transmission between partners.",
            "Nobody, up to the tipping point; past it the level rises.",
            "Lower Pairing rate: partners change more rarely, and the tipping point climbs.",
        ),
        replicates=0,
    ),
    View(
        "collapse",
        "How the infected split between singles and couples.",
        "While few are infected, I/SI and II/SI reach α and β (3.11) within a few infectious periods (Theorem 3.2). "
        "From then on one number describes the infection. Until then, or while many are infected, the prediction is "
        "the mean-field ODE's ratio at the horizon, and the ray is given beside it.",
        compute=f"{__package__}.collapse:collapse",
        label="Who has it",
        question="Do the infected always split the same way between singles and couples?",
        parameters=_ALL,
        metrics=(
            Metric("alpha", "singles per mixed couple"),
            Metric("beta", "ill couples per mixed one", floor=0.01),
            Metric("ray_alpha", "singles, once settled"),
            Metric("ray_beta", "ill couples, once settled"),
            Metric("single_share", "cases who are single", SHARE, floor=0.01),
        ),
        guide=Guide(
            "Of all the people who are infected, the share who are single; the rest are in couples.",
            "Different starts soon meet at one level: the kinds of case keep a fixed mix.",
            "Set Who has it to everyone. The mix is then another; raise Time shown, and it returns.",
        ),
        replicates=200,
        defaults={"population": 250_000, "start": "singles"},
    ),
    View(
        "singles",
        "How the number of single people varies by chance.",
        "The number of singles ignores the infection. From any start its share follows ODE (3.3) to y* (Theorem 3.1). "
        "About that it fluctuates on the scale √N, as a fast Ornstein–Uhlenbeck process, which is why the infection "
        "sees only its average.",
        compute=f"{__package__}.singles:singles",
        label="Singles",
        question="How much does the number of single people vary by chance?",
        parameters=("population", *_RATES, "initial_singles", "horizon", "method"),
        metrics=(Metric("singles_variance", "variance per person"), *LAW_METRICS, _SINGLES),
        guide=Guide(
            "How many people are single at one moment, in each of many runs.",
            "The bars follow a bell curve, whose width grows like the square root of the population.",
            "Set Single share to 1: everyone starts single, and the share falls quickly to its usual level.",
        ),
        replicates=5000,
    ),
    View(
        "diffusion",
        "The slow, random fading of an infection at the tipping point.",
        "At the critical rate I(√N t)/√N tends to dX = −μX² dt + σ√X dB (Theorem 1.4), which can also start from "
        "infinity (Theorem 1.5; start everyone). Within about 1/√N of that rate the drift gains θX, where θ is √N "
        "times a rare infection's growth rate.",
        compute=f"{__package__}.diffusion_views:diffusion",
        label="Slow fade",
        question="When each case causes just one more, how does the infection fade?",
        parameters=_ALL,
        metrics=(
            *LAW_METRICS,
            *_CONSTANTS,
            Metric("infected_singles", "infected, at the line", "people", compared=False),
        ),
        guide=Guide(
            "Infected single people over a long time, at the tipping point where each case causes just one more.",
            "Single runs wander far from the mean. The first chart shows that the theory predicts how far.",
            "Take four times the people: the same shape, twice as tall and twice as long.",
        ),
        replicates=500,
        defaults={"population": 2500},
    ),
    View(
        "extinction",
        "How long an infection at the tipping point lasts.",
        "Theorem 1.6: at the critical rate the time until nobody is infected, over √N, converges in law to the "
        "diffusion's time to reach 0, even if everyone starts infected. The same holds within the critical window, "
        "with its linear drift.",
        compute=f"{__package__}.diffusion_views:extinction",
        label="Time to die out",
        question="When each case causes just one more, how long does an outbreak last?",
        parameters=_ALL,
        metrics=(*_LIFETIME, *_CONSTANTS),
        guide=Guide(
            "How long the infection lasts at the tipping point, over many runs.",
            "The theory's outline follows the bars, long tail and all.",
            "Set Who has it to everyone: infecting the whole population adds little to the time.",
        ),
        replicates=600,
        defaults={"population": 2500},
    ),
    View(
        "contact",
        "The same, when anyone can infect anyone.",
        "Theorem 1.3: on the complete graph, with no couples, the critical SIS process has the same kind of limit, "
        "with μ = 1 and σ² = 2. The starts ray and singles are the same here.",
        compute=f"{__package__}.diffusion_views:contact",
        label="No couples",
        question="If anyone can infect anyone, one for one, how long does an outbreak last?",
        parameters=(*_TOWN, "horizon", "method"),
        metrics=_LIFETIME,
        guide=Guide(
            "How long an infection lasts at the tipping point when there are no couples, and anyone can infect anyone.",
            "The same shape as with couples, on a shorter clock.",
            "Lower People to 10, and the bars leave the outline.",
        ),
        replicates=5000,
    ),
    View(
        "lifetime",
        "How the time to die out grows with the population.",
        "From everyone infected, the time until nobody is grows like log N below the critical rate and exponentially "
        "above it (Theorem 1.1), and like √N at it (Theorem 1.2). Below, each factor of e in N adds 1/|ρ|, where ρ is "
        "a rare infection's growth rate. Above, straightness is the slope of log time against N over the larger sizes, "
        "divided by that over the smaller: 1 for exponential growth, and about 1/2 for any power of N.",
        compute=f"{__package__}.lifetime:lifetime",
        label="Bigger towns",
        question="Does the infection last longer in a bigger town?",
        parameters=("population", "transmission_rate", *_RATES, "method"),
        metrics=(
            Metric("slope", "slope of the line", against=1.0),
            Metric("log_slope", "extra time for 2.7× the people"),
            Metric("survival_rate", "growth per extra person"),
            Metric("straightness", "straightness"),
            _R0,
        ),
        guide=Guide(
            "How long an infection lasts that starts in everyone, for populations of several sizes.",
            "The points lie on a straight line. The axes change with the side of the tipping point, to make it so.",
            "Set Infection rate to 2, and size hardly matters. Set it to 10, and a few more people double the time.",
        ),
        replicates=200,
        defaults={"population": 3200},
    ),
)
