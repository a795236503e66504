"""An SIS infection that spreads only within couples, which form and split."""

from epiterm.core.base import limits
from epiterm.core.declare.model import (
    ACCURACY,
    CHART,
    DISEASE,
    TOWN,
    Model,
    Orders,
    Parameter,
    Scaling,
    Values,
    View,
    require_at_most,
)
from epiterm.core.declare.parameter_types import Choice, Count, Number
from epiterm.core.declare.phrases import LOCKDOWN_WORDS
from epiterm.core.models.partner.claims import CLAIMS
from epiterm.core.models.partner.declared_views import VIEWS
from epiterm.core.models.partner.setting import PartnerSetting, automatic_start, initial_singles, transmission_rate

PARAMETERS = (
    Parameter(
        "population",
        10_000,
        Count(2, limits.PEOPLE),
        "Number of people.",
        unit="people",
        symbol="N",
        label="People",
        group=TOWN,
        phrase="{number} people",
    ),
    Parameter(
        "formation_rate",
        8.0,
        Number(0, 1000, step=0.5, slider=(0, 20)),
        "How fast single people find a partner, if everyone else is single.",
        symbol="r₊",
        label="Pairing rate",
        group="Couples",
        keywords=LOCKDOWN_WORDS,
    ),
    Parameter(
        "breakup_rate",
        2.0,
        Number(0, 1000, step=0.25, slider=(0, 8)),
        "Rate at which a couple splits.",
        symbol="r₋",
        label="Splitting rate",
        group="Couples",
    ),
    Parameter(
        "transmission_rate",
        "critical",
        Number(0, 1e6, step=0.25, words=("critical",)),
        "Rate of infection within a couple; recovery has rate 1. critical is the tipping point.",
        symbol="λ",
        meaning=transmission_rate,
        label="Infection rate",
        shown={"critical": "tipping"},
        phrase="infection rate {number}",
        group=DISEASE,
        phrases={"critical": "the tipping point"},
    ),
    Parameter(
        "initial_infected",
        "auto",
        Count(0, limits.PEOPLE, words=("auto",)),
        "Infected singles at the start; auto is √N.",
        unit="people",
        when={"start": ("ray", "singles")},
        meaning=automatic_start,
        label="First cases",
        group=TOWN,
        phrase="{number} first cases",
        phrases={1: "one first case", "auto": "the usual start"},
    ),
    Parameter(
        "start",
        "ray",
        Choice(("ray", "singles", "everyone"), synonyms=(("usual", "ray"),)),
        "Besides the infected singles: couples in the usual mix (ray), no couples (singles), or everyone.",
        label="Who has it",
        shown={"ray": "usual"},
        group=TOWN,
        phrases={"ray": "the usual mix at first", "singles": "only singles at first", "everyone": "everyone at first"},
    ),
    Parameter(
        "initial_singles",
        "auto",
        Number(0, 1, step=0.05, slider=(0, 1), words=("auto",)),
        "Share of people who are single at the start; auto is the usual share.",
        meaning=initial_singles,
        label="Single share",
        group="Couples",
        phrase="{percent} single at first",
        phrases={"auto": "the usual singles"},
    ),
    Parameter(
        "method",
        "exact",
        Choice(("exact", "averaged", "leap"), synonyms=(("direct", "exact"),)),
        "averaged fixes the number of singles: approximate, far faster. leap is exact, faster among millions.",
        label="Method",
        group=ACCURACY,
    ),
    Parameter(
        "horizon",
        "auto",
        Number(1e-6, 1e9, words=("auto",)),
        "Time shown, or at which a run is cut short; auto suits the view.",
        unit="infectious periods",
        label="Time shown",
        group=CHART,
    ),
)


def orders(values: Values, view: str, quantity: str) -> Orders:
    if view in ("diffusion", "extinction", "contact"):
        return Orders(0.5, 0.0, "those of Theorems 1.3 to 1.6, whose limit stays random")
    if quantity == "singles_variance":
        return Orders(1.0, 0.0, "those of a variance, which one run cannot give")
    infected_are_few = values["initial_infected"] == "auto" and values["start"] != "everyone"
    if infected_are_few and quantity != "singles":
        return Orders(None, 0.25, "those of about √N infected people, as in Theorem 3.2")
    return Orders()


def _check(values: Values, view: View, replicates: int) -> None:
    require_at_most(values, "initial_infected", "population")
    if view.name == "lifetime":
        transmission_rate(values)
    elif "transmission_rate" in view.parameters:
        PartnerSetting.of(values)


MODEL = Model(
    "partner",
    "An infection that spreads only within couples, at its tipping point.",
    "Singles pair up and couples split. An infected person recovers at rate 1, with no immunity, and infects a "
    "partner at rate λ. At the critical λ the infection lingers for a time of order √N among about √N people, and "
    "follows a one-dimensional diffusion.",
    source="Basak, Durrett and Foxall, Diffusion limit for the partner model at the critical value (2018)",
    order=3,
    parameters=PARAMETERS,
    views=VIEWS,
    claims=CLAIMS,
    scaling=Scaling(counts=("initial_infected",), orders=f"{__name__}:orders"),
    trajectories=f"{__name__}.simulation.jobs:trajectories",
    check=_check,
)
