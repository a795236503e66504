"""Published serial intervals, by the name of the disease. Loaded at start-up, so it imports no numpy."""

from dataclasses import dataclass

from epiterm.core.base.errors import InputError
from epiterm.core.base.text import exactly, listed
from epiterm.core.declare.model import Parameter
from epiterm.core.declare.parameter_types import Choice, write_call
from epiterm.core.models.request import Request


@dataclass(frozen=True)
class Disease:
    """The days from one case's symptoms to those of the next, as one study found them."""

    title: str
    family: str
    mean: float
    sd: float
    source: str
    mean_interval: tuple[float, float] | None = None  # the study's 95% interval

    @property
    def law(self) -> str:
        return write_call(self.family, (self.mean, self.sd))

    @property
    def stderr(self) -> float | None:
        return round((self.mean_interval[1] - self.mean_interval[0]) / 3.92, 2) if self.mean_interval else None

    @property
    def relative_stderr(self) -> float:
        """The standard error of the logarithm of the mean, or 0 if the study gives none."""
        return (self.stderr or 0.0) / self.mean

    def profile(self) -> Request:
        """Always a gamma law: a lognormal's tail is so long that no R0 at all would give a decline."""
        parameters = {"profile": "generation", "generation": write_call("gamma", (self.mean, self.sd))}
        return Request.create("infectivity", "profile", parameters, seed=0)

    def note(self) -> str:
        return (
            f"From one case of {self.title} to the next takes {exactly(self.mean)} days, with a standard deviation of "
            f"{exactly(self.sd)} ({self.source}). It may differ in your outbreak."
        )


DISEASES = {
    "covid-19": Disease(
        "Covid-19",
        "lognormal",
        4.7,
        2.9,
        "Nishiura, Linton and Akhmetzhanov 2020, Serial interval of novel coronavirus (COVID-19) infections",
        (3.7, 6.0),
    ),
    "influenza": Disease(
        "influenza",
        "gamma",
        2.51,
        1.55,
        "Ghani and others 2009, The early transmission dynamics of H1N1pdm influenza in the United Kingdom",
    ),
    "measles": Disease(
        "measles",
        "gamma",
        14.9,
        3.9,
        "the documentation of EpiEstim's data set Measles1861",
    ),
    "ebola": Disease(
        "Ebola",
        "gamma",
        14.2,
        9.6,
        "WHO Ebola Response Team 2015, West African Ebola epidemic after one year: slowing but not yet under control",
        (13.1, 15.3),
    ),
    "sars": Disease(
        "SARS",
        "gamma",
        8.4,
        3.8,
        "the documentation of EpiEstim's data set SARS2003",
    ),
}
_SYNONYMS = (("flu", "influenza"), ("covid", "covid-19"), ("covid19", "covid-19"))
DISEASE = Parameter(
    "disease",
    "",
    Choice(tuple(DISEASES), _SYNONYMS),
    "The disease that was counted, for its published time from one case to the next.",
    label="Disease",
    group="Disease",
)


def disease_named(raw: object) -> str | None:
    """The disease that a text names, if it names one."""
    word = str(raw).strip().lower()
    word = dict(_SYNONYMS).get(word, word)
    return word if word in DISEASES else None


def checked_disease(raw: object, profile: Request) -> str | None:
    """Return the disease's name, if any. Refuse parameters of `profile` that conflict with it or have no effect."""
    if raw is not None and profile.chosen:
        raise InputError(f"give a disease or a profile, not both: leave out {listed(list(profile.chosen), 'and')}.")
    if ignored := profile.ignored(profile.chosen):
        raise InputError(" ".join(ignored))
    return None if raw is None else str(DISEASE.parse(raw))


def select_profile(disease: str | None, profile: Request) -> Request | None:
    """Return the profile of `disease`, or `profile` if the user set any of its parameters. There is no default."""
    if disease:
        return DISEASES[disease].profile()
    return profile if profile.chosen else None
