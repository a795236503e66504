"""The views, with the labels and the help that go with them."""

from epiterm.core.declare.metrics import SHARE, Metric
from epiterm.core.declare.model import Guide, View
from epiterm.core.renewal.parameters import PROFILE_PARAMETERS

_TOWN = ("graph", "population", "columns", "unweighted", "initial_infected", "r0", *PROFILE_PARAMETERS)
_VACCINE = ("vaccinate", "strategy")

_NEAR_NOBODY = 0.01  # the least share that a gap is measured against
FINAL_SIZE = Metric("final_size", "ever infected", SHARE, floor=_NEAR_NOBODY, truncated_label="ever infected by {time}")
_NETWORK_R0 = Metric("network_r0", "R0 on the network")

VIEWS = (
    View(
        "epidemic",
        "Exact runs on a graph, beside three theories of rising detail.",
        "well_mixed_size is the limit in which everybody meets everybody. degree_size is the edge-based theory, which "
        "knows only how many contacts people have. final_size and the curves are message passing on this graph "
        "(Karrer and Newman): exact on a tree, and too high where there are many short loops. On a large random "
        "graph the curves are the edge-based theory's, and a note says so. The verdict is on message passing, and the "
        "answer names the simplest theory whose final size is within the tolerance. transmission is T, the mean "
        "chance that a case infects along an edge.",
        compute=f"{__package__}.epidemic:epidemic",
        label="Epidemic",
        question="Which theory describes this network?",
        parameters=(*_TOWN, *_VACCINE, "contact", "horizon"),
        metrics=(
            FINAL_SIZE,
            Metric("eventual_size", "infected eventually", SHARE, repeats="final_size"),
            Metric(
                "peak_infected", "peak infected", SHARE, floor=_NEAR_NOBODY, truncated_label="peak infected by {time}"
            ),
            Metric("peak_time", "peak day", "days", truncated_label="peak day, by {time}"),
            Metric(
                "degree_size",
                "by contact counts",
                SHARE,
                compared=False,
                truncated_label="by contact counts, by {time}",
            ),
            Metric(
                "well_mixed_size", "if well mixed", SHARE, compared=False, truncated_label="if well mixed, by {time}"
            ),
            _NETWORK_R0,
            Metric("transmission", "chance per contact", SHARE),
        ),
        guide=Guide(
            "How many people have been infected by each day, when each can infect only their own contacts. The shading "
            "holds most of the simulated epidemics, and the lines are three theories: everybody meets everybody, "
            "only the counts of contacts matter, or the whole network does. Where the last two agree, one line "
            "stands for both.",
            "Which line lies in the shading. The simplest theory that does is enough for this network.",
            "Choose poisson(200), where even the well-mixed theory fits. Then try the school, where none does.",
        ),
    ),
    View(
        "people",
        "One run spreading over a drawing of the graph.",
        "People who meet are drawn near each other, and the lines are the edges that carried the infection, then the "
        "heaviest of the rest. Of a large graph, only the people nearest to one first case are drawn. The table "
        "describes all the runs.",
        compute=f"{__package__}.people:people",
        label="People",
        question="How does an infection travel, when each person meets only a few others?",
        parameters=(*_TOWN, *_VACCINE, "contact"),
        metrics=(
            Metric("run_size", "cases in this run"),
            Metric("generations", "longest chain"),
            Metric("most_infections", "most by one case"),
            Metric("mean_size", "infected, all runs", SHARE),
        ),
        guide=Guide(
            "One outbreak, person by person. Each mark is somebody, and a line joins two who meet.",
            "The infection moves along the lines, so it can burn through one group and miss the next.",
            "Choose the school to see it leap from class to class. Change the seed for another run.",
        ),
        replicates=200,
        defaults={"graph": "small-world(4,0.05)", "population": 30, "initial_infected": 2},
    ),
    View(
        "risk",
        "Each person's chance of being infected, by their contacts, in theory and in runs.",
        "The theory is message passing, which gives each person a chance of their own. It includes the chance of "
        "being a first case. The first chart groups people by their contacts, or by their total weight. The second "
        "has a point for each person, and a CSV or JSON export gives their names.",
        compute=f"{__package__}.risk:risk",
        label="Risk",
        question="How does a person's risk depend on their contacts?",
        parameters=(*_TOWN, *_VACCINE),
        metrics=(
            Metric("most_connected_risk", "most connected 10%", SHARE, floor=_NEAR_NOBODY),
            Metric("least_connected_risk", "least connected 10%", SHARE, floor=_NEAR_NOBODY),
            FINAL_SIZE,
        ),
        guide=Guide(
            "The chance of catching the infection, for people with few contacts and with many.",
            "Risk climbs with contacts. If everybody met everybody, all would have the same.",
            "Choose negbin(5,6), where contacts are very uneven. Vaccinate the most connected, and see who gains.",
        ),
    ),
    View(
        "vaccination",
        "The final size against the share who are vaccinated, for each strategy.",
        "random takes anybody. friends asks random people to name a contact, and vaccinates those who are named: it "
        "needs no map of the network, and still finds the well connected. most-connected goes by each person's total "
        "weight. Lines are message passing, and points are runs. The table is at the share that you choose.",
        compute=f"{__package__}.vaccination:vaccination",
        label="Vaccination",
        question="Whom should we vaccinate?",
        parameters=(*_TOWN, "vaccinate"),
        metrics=(
            Metric("random_size", "at random", SHARE, floor=_NEAR_NOBODY),
            Metric("friends_size", "friends first", SHARE, floor=_NEAR_NOBODY),
            Metric("most_connected_size", "most connected first", SHARE, floor=_NEAR_NOBODY),
            Metric("unvaccinated_size", "with no vaccine", SHARE, floor=_NEAR_NOBODY),
        ),
        guide=Guide(
            "How many people are infected in the end, as more are vaccinated, for three ways of choosing them.",
            "The lowest curve stops the epidemic with the fewest doses.",
            "Choose regular(5), where all have as many contacts, and the choice stops mattering.",
        ),
        replicates=200,
        defaults={"vaccinate": 0.2},
    ),
    View(
        "threshold",
        "The final size against R0, with the network's threshold beside the well-mixed one.",
        "An epidemic can grow once network_r0 is above 1. For regular, poisson and negbin graphs that is "
        "T ψ″(1)/ψ′(1), with T the chance of infecting along an edge and ψ the degrees' generating function. For any "
        "other it is the leading eigenvalue of the non-backtracking matrix, weighted by T. Short loops raise the true "
        "threshold above it.",
        compute=f"{__package__}.threshold:threshold",
        label="Threshold",
        question="How contagious must a disease be, as an R0, to spread on this network?",
        parameters=(*_TOWN, *_VACCINE),
        metrics=(
            Metric("threshold", "network's threshold"),
            Metric("degree_threshold", "by contact counts"),
            Metric("well_mixed_threshold", "if well mixed"),
            _NETWORK_R0,
            FINAL_SIZE,
        ),
        guide=Guide(
            "How many people are infected in the end, for milder and more contagious diseases.",
            "Where the curve leaves the floor. If everybody met everybody, that would be at an R0 of 1.",
            "Choose negbin(5,6): a few busy people keep a disease going below 1. With regular(3) it takes far more.",
        ),
        replicates=200,
    ),
)
