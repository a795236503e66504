"""The views, with the labels and the help that go with them."""

from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import Guide, View
from epiterm.core.renewal.parameters import PROFILE_PARAMETERS

_MAIN = ("population", "initial_infected", "r0")
_OUTBREAK = (*_MAIN, *PROFILE_PARAMETERS)
_COURSE = ("immunity", "contact", *PROFILE_PARAMETERS, "start", "infectious_share", "horizon")

# The views of exponential growth show only the start of an epidemic, so in them `auto` stands for these times.
EARLY_HORIZON, STEADY_HORIZON = 40.0, 20.0

_R0 = Metric("r0", "R0")
_GROWTH_RATE = Metric("growth_rate", "growth rate", "per day")
# A chance may be as good as 0, so its gap is in percentage points.
_EXTINCTION = Metric("extinction_probability", "chance to die out", SHARE, against=1.0)

VIEWS = (
    View(
        "epidemic",
        "The course of an epidemic, in random runs and in theory.",
        "As N grows, the shares of susceptible (S), exposed (E), infectious (I) and recovered (R) people follow a "
        "system of Volterra equations (Theorem 2.1, Figure 1). Other charts show the four states, the gap magnified, "
        "incidence, and the Markov ODE with the same means and R0. path_distance is a run's largest gap from the "
        "limit's E+I. endemic_infected is at the horizon, and long_run_infected the level that it tends to.",
        compute=f"{__package__}.course:epidemic",
        label="Epidemic",
        question="How many people are infected, and when is the peak?",
        parameters=(*_MAIN, *_COURSE),
        metrics=(
            Metric("final_size", "ever infected", SHARE, truncated_label="ever infected by {time}"),
            Metric("peak_infected", "peak infected", SHARE, truncated_label="peak infected by {time}"),
            Metric("peak_time", "peak day", "days", truncated_label="peak day, by {time}"),
            Metric("endemic_infected", "infected at the end", SHARE, truncated_label="infected on {time}"),
            Metric("path_distance", "a run's largest gap", SHARE),
            Metric("eventual_size", "infected eventually", SHARE, repeats="final_size"),
            _R0,
            _GROWTH_RATE,
            Metric("long_run_infected", "infected, long run", SHARE),
            Metric("died_out", "runs that died out", SHARE),
            Metric(
                "most_new_cases",
                "most new cases in a day",
                "people",
                truncated_label="most new cases in a day, by {time}",
            ),
        ),
        guide=Guide(
            "How many people are infected on each day. The line is the theory for a huge population; the shading "
            "holds most of the simulated epidemics, each with its own luck.",
            "Whether the shading hugs the line. If it does, the theory describes a population of this size.",
            "Raise R0 for an earlier, higher peak. Lower First cases to 2 and watch luck take over. Set Contact "
            "to 20:0.25 for a lockdown on day 20.",
        ),
    ),
    View(
        "people",
        "One epidemic in a small town, person by person.",
        "The town is the first of the exact runs, the very one that the epidemic view gives for the same seed and "
        "values. The band holds 95% of all the runs. One run is no test of the theory, so there is no verdict. A "
        "population above 10 000 is shown as a town of that size, with the same share of first cases.",
        compute=f"{__package__}.people:people",
        label="People",
        question="What does one epidemic look like, person by person?",
        parameters=(*_MAIN, *_COURSE),
        metrics=(
            Metric(
                "people_infected",
                "ever infected in this run",
                "people",
                compared=False,
                truncated_label="infected in this run by {time}",
            ),
        ),
        guide=Guide(
            "A small town, with a mark for each person, as one epidemic passes through. Beside it are the number "
            "who are infectious, and what the theory expects.",
            "The people who are never infected: the epidemic ends before it runs out of them.",
            "Change the seed for another run of the same town. Lower First cases to 1, and some runs never start.",
        ),
        replicates=200,
        defaults={"population": 150, "initial_infected": 4},
    ),
    View(
        "profile",
        "How infectious single cases are from day to day, and their mean.",
        "Each case draws its own curve (Figure 4). The limit sees only their mean, whose area is R0 and whose centre "
        "is the generation time.",
        compute=f"{__package__}.shapes:profile",
        label="One case",
        question="On which days does a case infect other people?",
        parameters=("r0", *PROFILE_PARAMETERS),
        metrics=(Metric("generation_time", "generation time", "days"), _R0, _GROWTH_RATE),
        guide=Guide(
            "How many people a case would infect each day after catching the disease: a few single cases, and the "
            "mean of many.",
            "The area under the mean is R0. Its centre is the generation time, the usual wait from one case to those "
            "it causes.",
            "Lower Cases reported, so that more cases stay infectious for long. Change Profile to constant.",
        ),
        replicates=20_000,
    ),
    View(
        "early",
        "The early phase: an outbreak dies out, or grows at a steady rate.",
        "While cases are few they branch. A run either dies out or grows like exp(ρt) after a random delay "
        "(Figure 2), so the surviving runs make a band parallel to that line.",
        compute=f"{__package__}.branching:early",
        label="Early days",
        question="How fast does a young outbreak grow, and how often does it die out?",
        parameters=(*_OUTBREAK, "horizon"),
        metrics=(_EXTINCTION, _GROWTH_RATE),
        guide=Guide(
            "The first weeks of outbreaks that start from a few cases and do not die out. On this axis, steady "
            "growth is a straight line.",
            "Luck spreads the runs out at first. After that they all climb at the same slope as the theory's line.",
            "Start from 1 case: the shading widens, and some outbreaks die out. Lower R0 for slower growth.",
        ),
        defaults={"initial_infected": 5, "population": 1_000_000, "horizon": EARLY_HORIZON},
    ),
    View(
        "outbreak",
        "Outbreaks that fizzle out, and those that take off.",
        "Every run goes on until no case is left. Minor outbreaks have the extinction probability of the branching "
        "process (Theorem 2.2); major ones gather round the root of the final-size equation, in a bell whose width "
        "falls like 1/√N.",
        compute=f"{__package__}.final_sizes:outbreak",
        label="Outbreak sizes",
        question="How often does an outbreak fizzle out, and how large does it get if not?",
        parameters=_OUTBREAK,
        metrics=(Metric("final_size", "size if it takes off", SHARE), _EXTINCTION),
        guide=Guide(
            "How many people each outbreak has infected by the time it is over.",
            "Two separate groups: outbreaks that fizzle out at once, on the left, and major ones of nearly the same "
            "size, on the right.",
            "Lower R0 toward 1, and the two groups merge. Start from 3 cases, and few outbreaks fizzle.",
        ),
        replicates=5000,
        defaults={"initial_infected": 1, "population": 1000},
    ),
    View(
        "takeoff",
        "How long an epidemic takes to get going, in towns of different sizes.",
        "Theorem 2.2: given survival, reaching εN cases takes about (log N)/ρ days and reaching N^α takes about "
        "α(log N)/ρ. The sizes run from a hundredth of the population up to it, and a slope is in days for each "
        "factor e in N.",
        compute=f"{__package__}.branching:takeoff",
        label="Take-off",
        question="Does an epidemic take much longer to get going in a bigger town?",
        parameters=(*_OUTBREAK, "takeoff_share", "takeoff_exponent"),
        metrics=(
            Metric("slope", "extra days for 2.7× the people", "days"),
            Metric("power_slope", "the same, to the second target", "days"),
            Metric("tenfold_days", "days added by 10×", "days", compared=False),  # the slope already is
        ),
        guide=Guide(
            "How long an outbreak takes to reach many cases, in populations of different sizes.",
            "The points lie on a straight line: ten times the people adds only a fixed number of days.",
            "Raise R0, and the line flattens, as a faster epidemic needs fewer days to grow tenfold.",
        ),
        replicates=500,
        defaults={"initial_infected": 5, "population": 1_000_000},
    ),
    View(
        "convergence",
        "How the scatter of the runs shrinks as the population grows.",
        "Fluctuations about the limit of Theorem 2.1 shrink like 1/√N, a slope of −1/2. The width is that of the 95% "
        "band of E+I, averaged over time. The sizes run from a hundredth of the population up to it, each from the "
        "same infected share.",
        compute=f"{__package__}.convergence:convergence",
        label="Luck and size",
        question="Does luck matter less in a bigger town?",
        parameters=("population", "initial_share", "r0", *_COURSE),
        metrics=(Metric("slope", "slope of the line", against=1.0),),
        guide=Guide(
            "How much simulated epidemics differ from each other, in populations of different sizes.",
            "A straight line down: four times the people gives half the scatter.",
            "Lower Starting share, so that small populations start from very few cases, and the line bends.",
        ),
        replicates=300,
        defaults={"population": 50_000, "horizon": 60.0},
    ),
    View(
        "r0-map",
        "The R0 behind one growth rate, for each guess about unreported cases.",
        "Corollary 2.1 turns a growth rate into R0, but the answer depends on how many cases go unreported and how "
        "infectious they are (Figure 5).",
        compute=f"{__package__}.shapes:r0_map",
        label="R0 from growth",
        question="Does the growth of cases tell us R0, if some cases go unreported?",
        parameters=("growth_rate", "reported", "unreported_infectivity"),
        metrics=(
            Metric("r0", "R0 at your values"),
            Metric("lowest_r0", "lowest R0"),
            Metric("highest_r0", "highest R0"),
        ),
        guide=Guide(
            "The R0 behind one observed growth rate, for every guess about the cases that nobody reports.",
            "The lines climb: unreported cases do not isolate, so they infect later, and the same growth takes a "
            "larger R0.",
            "Lower Growth a day toward 0, where the guesses hardly matter. Move the dot with the other two knobs.",
        ),
        replicates=0,
    ),
    View(
        "steady",
        "Steady growth or decline, from the right mix of new and old cases.",
        "Theorem 2.3: if the index cases' ages of infection have a density proportional to P(ζ+η > a) exp(−ρa), the "
        "linear system (2.27) is exactly exponential from day 0, for ρ of either sign. It is the mean of the runs "
        "while nearly everyone is susceptible. Cases that are all new wobble before they settle to the same slope.",
        compute=f"{__package__}.steady:steady",
        label="Steady growth",
        question="Can cases grow or fall at one steady rate from the very first day?",
        parameters=(*_OUTBREAK, "horizon"),
        metrics=(
            Metric("infected", "infected at the end", "people", truncated_label="infected on {time}"),
            _GROWTH_RATE,
            Metric("new_cases", "new cases", "people", truncated_label="new cases by {time}"),
        ),
        guide=Guide(
            "An outbreak that starts from the mix of new and old cases that steady growth produces. On this axis, "
            "steady growth is a straight line.",
            "The mean of the runs is straight from the first day. A start from brand-new cases wobbles first.",
            "Lower R0 below 1 for a straight line down. Raise Days shown until susceptible people run short.",
        ),
        defaults={"initial_infected": 200, "population": 10_000_000, "horizon": STEADY_HORIZON},
    ),
)
