"""What a user can say about a fit, besides the model's parameters and how to read the file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from epiterm.core.base import limits
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted, short
from epiterm.core.declare.model import Model, Parameter
from epiterm.core.declare.parameter_types import Choice, Count, Number, read_number
from epiterm.core.declare.priors import Prior

START = "start"
NOISE = Parameter(
    "noise",
    "negbin",
    Choice(("normal", "poisson", "negbin", "binomial", "none")),
    "How the counts scatter round the curve.",
)
EXACT_NOISES = ("binomial", "none")  # which need whole people
LIKELIHOOD = Parameter(
    "likelihood", "limit", Choice(("limit", "exact")), "Fit the model's limit, or the random epidemic itself."
)
EFFECTIVE_DRAWS = 1000  # that an exact fit makes unless `replicates` asks for another number
EXACT_OFFER = (
    "This outbreak is small enough to fit the random epidemic itself, which often narrows the intervals: "
    "add --likelihood exact."
)
PARTICLES = Parameter("particles", 1024, Count(1, limits.PARTICLES), "Particles in each filter of an exact fit.")
AHEAD = Parameter("ahead", 0.0, Number(0, 1e5), "Days past the last count to project an exact fit.")
DISPERSION = Parameter("dispersion", 0.0, Number(0, 1e3), "Fix negbin's φ, where a count's variance is m + φm².")
BACKGROUND = Parameter("background", 0.0, Number(0, 1e12), "The mean number of stray cases in each count.")
# Options that are younger than model files: where a model has a parameter of such a name, that keeps the name.
_YOUNGER = ("likelihood", "prior", "range", "particles", "ahead", "draws", "dispersion", "background", "what_if")
_YOUNGER_FOR_READING = ("absent", "blank", "skip", "dated", "zeros", "total_row", "same_denominator")
FEWEST_REFITS = 40  # for the 2.5% quantile to have one beyond it
REFITS = Parameter(
    "replicates",
    200,
    Count(0, limits.REFITS),
    "Exact runs to refit for the 95% intervals; 0 gives only the limit's profile intervals.",
)
REPORTED_SHARE = Parameter("reported_share", 1.0, Number(1e-9, 1), "The share of each curve that the counts hold.")


def _texts(given: object) -> list[str]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [str(each) for each in given]
    return [] if given is None else [str(given)]


def _names(given: str | Iterable[str] | None) -> list[str]:
    """From texts that may each hold several, split at commas outside brackets."""
    parts = (part.strip() for text in _texts(given) for part in re.split(r",(?![^[]*\])", text))
    return [part for part in parts if part]


def _pairs(observe: str | Iterable[str] | Mapping[str, str]) -> tuple[tuple[str, str | None], ...]:
    if isinstance(observe, Mapping):
        return tuple((str(curve), str(column)) for curve, column in observe.items())
    pairs: list[tuple[str, str | None]] = []
    for text in _texts(observe):
        # A column's name may hold a comma, so only one that starts another pair splits the text.
        for pair in re.split(r",(?=[^=,]+=)", text):
            curve, equals, column = (part.strip() for part in pair.partition("="))
            if not curve or (equals and not column):
                raise InputError(f"observe: {quoted(pair)} is not allowed: expected CURVE=COLUMN.")
            pairs.append((curve, column or None))
    return tuple(pairs)


def _assignments(option: str, given: object, form: str) -> dict[str, Any]:
    """From a mapping, or from texts NAME=VALUE. One text may hold several, with commas between."""
    if isinstance(given, Mapping):
        return {_spelled(str(name)): value for name, value in given.items()}
    found: dict[str, Any] = {}
    for text in _texts(given):
        for part in re.split(r",(?![^[]*\])(?=\s*[^\W\d][\w-]*(?:\[[^]]*\])?\s*=)", text):
            name, equals, value = (each.strip() for each in part.partition("="))
            if not (name and equals and value):
                raise InputError(f"{option}: {quoted(part)} is not allowed: expected {form}.")
            if _spelled(name) in found:
                raise InputError(f"{option}: {quoted(name)} is given twice.")
            found[_spelled(name)] = value
    return found


def _spelled(name: str) -> str:
    """A name may be typed with hyphens, as its option is; a group's name keeps its own."""
    head, bracket, rest = name.partition("[")
    return head.replace("-", "_") + bracket + rest


def _priors(given: object) -> tuple[tuple[str, Prior], ...]:
    priors = []
    for name, text in _assignments("prior", given, "NAME=LAW, such as r0=gamma(2,0.5)").items():
        try:
            priors.append((name, Prior.read(text)))
        except InputError as error:
            raise InputError(f"prior of {quoted(name)}: {error}") from None
    return tuple(priors)


def _ranges(given: object) -> tuple[tuple[str, tuple[float, float]], ...]:
    ranges = []
    for name, raw in _assignments("range", given, "NAME=LOW:HIGH, such as r0=0.5:20").items():
        parts = re.split("[:,]", raw.strip("[]")) if isinstance(raw, str) else _texts(raw)
        ends = [number for number in map(read_number, parts) if number is not None]
        if len(parts) != 2 or len(ends) != 2 or not -1e30 < ends[0] < ends[1] < 1e30:
            raise InputError(f"range of {quoted(name)}: {quoted(raw)} is not allowed: expected LOW:HIGH, rising.")
        ranges.append((name, (float(ends[0]), float(ends[1]))))
    return tuple(ranges)


def _number(parameter: Parameter, raw: object) -> Any:
    return None if raw is None else parameter.parse(raw)


def namesakes(model: Model, options: dict[str, Any]) -> dict[str, Any]:
    """Take out of `options` what was meant for a parameter of the model with the same name."""
    names = [each.name for each in model.parameters if each.name in (*_YOUNGER, *_YOUNGER_FOR_READING)]
    taken = {name: options.pop(name) for name in names if options.get(name) is not None}
    return {name: raw[0] if isinstance(raw, list) and len(raw) == 1 else raw for name, raw in taken.items()}


@dataclass(frozen=True)
class FitOptions:
    observe: tuple[tuple[str, str | None], ...]  # each curve and its column; None for the file's one column of counts
    free: tuple[str, ...]
    noise: str = str(NOISE.default)
    start: str | None = None
    replicates: int = int(REFITS.default)
    reported_share: float = 1.0
    first: str | None = None
    last: str | None = None
    likelihood: str = str(LIKELIHOOD.default)
    priors: tuple[tuple[str, Prior], ...] = ()
    ranges: tuple[tuple[str, tuple[float, float]], ...] = ()  # in place of the model's
    particles: int | None = None  # None to choose them
    ahead: float = 0.0  # days
    dispersion: float | None = None  # None to fit it
    background: float | None = None  # None for none, unless there are stray cases
    what_if: tuple[tuple[str, Any], ...] = ()  # changes to the fitted model, whose cases averted are wanted

    @classmethod
    def create(
        cls,
        observe: str | Iterable[str] | Mapping[str, str],
        free: str | Iterable[str] | None = None,
        *,
        noise: object = None,
        start: object = None,
        replicates: object = None,
        reported_share: object = None,
        first: object = None,
        last: object = None,
        likelihood: object = None,
        prior: object = None,
        range: object = None,
        particles: object = None,
        ahead: object = None,
        dispersion: object = None,
        background: object = None,
        what_if: object = None,
    ) -> FitOptions:
        pairs, names = _pairs(observe), _names(free)
        if not pairs:
            raise InputError("observe: name a curve and its column, such as I=in_bed or incidence=cases.")
        if len(pairs) > 1 and any(column is None for _, column in pairs):
            raise InputError("observe: with several curves, give each its column, as CURVE=COLUMN.")
        if len({column for _, column in pairs}) < len(pairs):
            raise InputError("observe: a column is given twice, so its counts would be counted twice.")
        shares = [_spelled(name) for name in names]
        start, first, last = (None if time is None else str(time) for time in (start, first, last))
        chosen = str(LIKELIHOOD.given(likelihood))
        count = int(REFITS.given(replicates))
        if chosen == "exact" and replicates is None:
            count = EFFECTIVE_DRAWS if names or ahead else EFFECTIVE_DRAWS // 10
        options = cls(
            observe=pairs,
            free=tuple(dict.fromkeys(shares)),
            noise=str(NOISE.given(noise)),
            start=start,
            replicates=count,
            reported_share=float(REPORTED_SHARE.given(reported_share)),
            first=first,
            last=last,
            likelihood=chosen,
            priors=_priors(prior),
            ranges=_ranges(range),
            particles=_number(PARTICLES, particles),
            ahead=float(AHEAD.given(ahead)),
            dispersion=_number(DISPERSION, dispersion),
            background=_number(BACKGROUND, background),
            what_if=tuple(_assignments("what-if", what_if, "NAME=VALUE, such as contact=0:1,10:0.4").items()),
        )
        options._check()
        return options

    def _check(self) -> None:
        only_exact = {
            "prior": self.priors,
            "particles": self.particles,
            "ahead": self.ahead,
            "what-if": self.what_if,
            f"{self.noise} noise": self.noise in EXACT_NOISES,
        }
        for name, given in only_exact.items():
            if given and not self.is_exact:
                raise InputError(f"{name} needs the exact fit: add --likelihood exact.")
        if self.is_exact and self.replicates == 0:
            raise InputError("replicates: an exact fit needs at least 1 effective draw, not 0.")
        if not self.is_exact and 0 < self.replicates < FEWEST_REFITS:
            raise InputError(
                f"replicates: {self.replicates} refits cannot give a 95% interval: expected at least {FEWEST_REFITS}, "
                "or 0 for the limit's profile intervals."
            )
        if self.dispersion is not None and self.noise != "negbin":
            raise InputError(f"dispersion belongs to negbin noise, and the noise is {self.noise}.")
        if self.background and self.noise in EXACT_NOISES:
            raise InputError(f"background: with {self.noise} noise, every count is of the model's own people.")
        frees_share = any(name.startswith(REPORTED_SHARE.name) for name in self.free)
        if self.noise == "none" and (frees_share or self.reported_share != 1):
            raise InputError("with no noise, everybody is counted. For a reported share, choose binomial noise.")

    @property
    def is_exact(self) -> bool:
        return self.likelihood == "exact"

    @property
    def prior_text(self) -> str:
        return ", ".join(f"{name}={prior}" for name, prior in self.priors)

    @property
    def range_text(self) -> str:
        return ", ".join(f"{name}={short(low, 6)}:{short(high, 6)}" for name, (low, high) in self.ranges)

    @property
    def curves(self) -> list[str]:
        return [curve for curve, _ in self.observe]

    @property
    def columns(self) -> list[str]:
        return [column for _, column in self.observe if column is not None]


def sorted_out(model: Model, **given: Any) -> tuple[FitOptions, dict[str, Any], Any]:
    """What the command or the function was given: the fit's options, the model's namesakes, and the file for draws."""
    parameters = namesakes(model, given)
    draws = given.pop("draws", None)
    return FitOptions.create(**given), parameters, draws
