"""Epidemics on a graph of who meets whom, beside three theories of rising detail."""

from typing import Any

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import grouped, quoted, short
from epiterm.core.declare.model import ACTION, CHART, DISEASE, TOWN, Model, Parameter, Scaling, Values, View
from epiterm.core.declare.parameter_types import Choice, Count, Number, Switch
from epiterm.core.models.network import limits
from epiterm.core.models.network.claims import CLAIMS
from epiterm.core.models.network.notation import (
    SCHOOL,
    ColumnNames,
    Family,
    GivenGraphs,
    GraphName,
    RandomGraphs,
)
from epiterm.core.models.network.views import VIEWS
from epiterm.core.renewal.cases.notation import LONGEST
from epiterm.core.renewal.parameters import CONTACT, PROFILE, check_profile

STRATEGIES = ("random", "friends", "most-connected")
_RANDOM = RandomGraphs(("poisson(5)", "another random graph"))
_TABLES = ("a file", "a data frame")


def first_cases(values: Values) -> int:
    """`auto` is 1% of the people, and at least one."""
    count = values["initial_infected"]
    return max(round(values["population"] / 100), 1) if count == "auto" else count


def _first_cases_if_known(values: Values) -> Any:
    """The size of a user's graph is not known until it is read."""
    return first_cases(values) if values["graph"] in _RANDOM else values["initial_infected"]


PARAMETERS = (
    Parameter(
        "graph",
        "poisson(5)",
        GraphName(),
        "Who meets whom: your own file, a made-up school, or a random graph. In poisson(5), people have about 5 "
        "contacts each.",
        label="Graph",
        group=TOWN,
        keywords=("network", "contacts", "edges", "file"),
        shown={
            "poisson(5)": "~5 contacts",
            "regular(5)": "5 contacts",
            "negbin(5,6)": "~5, uneven",
            "power(2.5,2)": "a few hubs",
            "small-world(4,0.05)": "ring, 4 each",
            "small-world(6,0.1)": "ring, 6 each",
            "households(4,2)": "homes of 4",
        },
    ),
    Parameter(
        "population",
        3000,
        Count(2, limits.PEOPLE),
        "Number of people in a random graph.",
        label="People",
        group=TOWN,
        phrase="{number} people",
        unit="people",
        symbol="N",
        when={"graph": _RANDOM},
    ),
    Parameter(
        "columns",
        "auto",
        ColumnNames(),
        "The file's columns that hold the two people, and perhaps the weight.",
        label="Columns",
        group=TOWN,
        when={"graph": GivenGraphs(_TABLES)},
    ),
    Parameter(
        "unweighted",
        "no",
        Switch(),
        "Treat all edges alike, whatever their weight or number of rows.",
        label="Ignore weights",
        group=TOWN,
        phrases={"no": "weighted", "yes": "unweighted"},
        when={"graph": GivenGraphs((SCHOOL, *_TABLES))},
    ),
    Parameter(
        "initial_infected",
        "auto",
        Count(0, limits.PEOPLE, words=("auto",)),
        "First cases, drawn evenly from those who are not vaccinated; auto is 1% of the people.",
        label="First cases",
        group=TOWN,
        phrase="{number} first cases",
        phrases={1: "1 first case", "auto": "1% first cases"},
        unit="people",
        meaning=_first_cases_if_known,
    ),
    Parameter(
        "r0",
        3.0,
        Number(0, 100, step=0.1, slider=(0, 5)),
        "Infectious contacts of an average case: its R0, if everybody met everybody.",
        label="R0 if well mixed",
        group=DISEASE,
        phrase="R0 {number}",
        symbol="R0",
    ),
    *PROFILE,
    Parameter(
        "vaccinate",
        0.0,
        Number(0, 0.99, step=0.05, slider=(0, 0.9)),
        "Share of people who are made immune before the start.",
        label="Vaccinated",
        group=ACTION,
        phrase="{percent} vaccinated",
        phrases={0.0: "no vaccination"},
    ),
    Parameter(
        "strategy",
        "random",
        Choice(STRATEGIES, (("most_connected", "most-connected"), ("acquaintance", "friends"))),
        "Whom to vaccinate: anybody, contacts named by random people, or those with the most contact.",
        label="Whom to vaccinate",
        group=ACTION,
        phrases={"random": "at random", "friends": "friends first", "most-connected": "most connected first"},
    ),
    CONTACT,
    Parameter(
        "horizon",
        "auto",
        Number(1e-3, LONGEST, words=("auto",)),
        "Days to follow the epidemic for; auto follows it to its end.",
        label="Days shown",
        group=CHART,
        unit="days",
    ),
)


def _check(values: Values, view: View, replicates: int) -> None:
    """What depends on a user's graph is checked when that is read."""
    check_profile(values)
    family = Family.read(values["graph"]) if values["graph"] in _RANDOM else None
    if family is None:
        return
    people = values["population"]
    if first_cases(values) > people:
        raise InputError(f"initial_infected: {first_cases(values)} is more than the population of {people}.")
    if family.fewest_people > people:
        needs = f"needs at least {grouped(family.fewest_people)} people"
        raise InputError(f"graph: {quoted(family)} {needs}, and the population is {grouped(people)}.")
    if (edges := people * family.mean_contacts(people) / 2) > limits.EDGES:
        raise InputError(
            f"graph: {quoted(family)} among {grouped(people)} people has about {short(edges, 2)} edges, past the "
            f"limit of {short(limits.EDGES)}."
        )


MODEL = Model(
    "network",
    "People infect only those whom they meet, on a random graph or your own.",
    "Each case draws an infectivity curve, and infects along each of its edges in proportion to that curve and the "
    "edge's weight. Immunity is lifelong. Three theories are set beside the runs: everybody meets everybody; only "
    "the numbers of contacts matter; and message passing on this very graph, which ignores only short loops. Time is "
    "in days.",
    source="Karrer and Newman, Message passing approach for general epidemic models (2010)",
    order=8,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling(counts=("initial_infected",), fewest=first_cases, orders=f"{__name__}.orders:orders"),
    trajectories=f"{__name__}.counts:trajectories",
    check=_check,
)
