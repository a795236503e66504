"""What a model declares about itself. Controls, options, scenario checks and the reference docs all come from here.

Declarations load at every start, so they import neither numpy, scipy nor numba: code is named by a
"module:function" path and imported when it is needed.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from importlib import import_module
from typing import Any

from epiterm.core.base.errors import InputError, unknown
from epiterm.core.base.text import listed, percent
from epiterm.core.declare.metrics import Metric
from epiterm.core.declare.parameter_types import Kind, Value, spelled_value
from epiterm.core.declare.phrases import LOCKDOWN_WORDS, in_sentence, usual_search_words

Values = Mapping[str, Any]

# The groups of controls that most models have, in their order.
TOWN, DISEASE, ACTION, CHART, ACCURACY = "Town", "Disease", "Action", "Chart", "Runs and accuracy"


def load(path: str) -> Any:
    """The object that a "module:name" path names."""
    module, name = path.split(":")
    return getattr(import_module(module), name)


@dataclass(frozen=True)
class Parameter:
    """One knob of a model."""

    name: str
    default: Value
    kind: Kind
    help: str
    _: KW_ONLY
    label: str = ""  # plain words for its control, in at most 18 letters; by default its name
    group: str = ""  # the title of the controls that it stands among, such as "Town", "Disease" or "Action"
    keywords: tuple[str, ...] = ()  # other words that a user may search for it by
    phrase: str = ""  # names a result by its number, as "{number} people" or "{percent} reported" does
    phrases: Mapping[Value, str] = field(default_factory=dict)  # likewise, for particular values
    shown: Mapping[Value, str] = field(default_factory=dict)  # plainer words for values, in its control
    unit: str = ""
    symbol: str = ""
    when: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # applies only while others have these values
    meaning: Callable[[Values], float] | None = None  # the number that a word such as `auto` stands for

    @property
    def caption(self) -> str:
        """What its control is called."""
        words = self.name.replace("_", " ")
        return self.label or words[:1].upper() + words[1:]

    @property
    def search_words(self) -> tuple[str, ...]:
        """What else a search finds it by, beside its name, label and help."""
        words = [*self.keywords, *usual_search_words(self.name)]
        if self.group == ACTION and "vaccine" not in words:
            words += LOCKDOWN_WORDS
        return tuple(dict.fromkeys(words))

    def names(self, value: Value) -> tuple[str, ...]:
        """What to call a result by this value, such as "no lockdown": briefly at first, and then more fully."""
        if value in self.phrases:
            return (self.phrases[value],)
        if self.phrase and not isinstance(value, str):
            return (self.phrase.format(number=self.kind.in_words(value), percent=percent(value, 6)),)
        return self.kind.names(value, in_sentence(self.caption), self.unit)

    def parse(self, raw: object) -> Value:
        try:
            return self.kind.parse(raw)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def given(self, raw: object) -> Value:
        """The value of an option, which is None where it was left out."""
        return self.default if raw is None else self.parse(raw)

    def described(self) -> str:
        return f"{self.help} Takes {self.kind.allowed()}. [default: {spelled_value(self.default)}]"

    def number(self, values: Values) -> Any:
        """This parameter's value, with a word replaced by the number that it stands for."""
        value = values[self.name]
        return self.meaning(values) if isinstance(value, str) and self.meaning else value

    def applies(self, values: Values) -> bool:
        return all(values[name] in wanted for name, wanted in self.when.items())

    def condition(self) -> str:
        return " and ".join(f"{name} is {listed(wanted)}" for name, wanted in self.when.items())


@dataclass(frozen=True)
class Guide:
    """How a view's help starts: a sentence or two each, in words that a second-year biology student knows."""

    shows: str
    look_for: str
    try_this: str


@dataclass(frozen=True)
class View:
    """One question put to a model. `compute` names a generator `(values, run) -> Iterator[Frame]`."""

    name: str
    summary: str  # one line: what it shows
    about: str  # a paragraph for the help screen, after the guide: the theorem that it tests, and its symbols
    _: KW_ONLY
    compute: str
    label: str = ""  # plain words for its tab, in at most 16 letters; by default its name
    question: str = ""  # heads the screen, in at most 76 letters
    parameters: tuple[str, ...]  # those that it reads, in the order of the controls
    metrics: tuple[Metric, ...] = ()  # all the quantities that it may report
    guide: Guide | None = None
    replicates: int = 1000  # the default; 0 for a view that never simulates
    defaults: Mapping[str, Value] = field(default_factory=dict)  # where they differ from the model's

    @property
    def caption(self) -> str:
        """What its tab is called."""
        return self.label or self.name[:1].upper() + self.name[1:]

    @property
    def quantities(self) -> tuple[str, ...]:
        return tuple(metric.name for metric in self.metrics)


@dataclass(frozen=True)
class Claim:
    """A statement of a paper that `epiterm verify` measures.

    It holds if the measurement is within four standard errors plus `allowance` of the prediction.
    """

    statement: str
    _: KW_ONLY
    view: str
    quantity: str
    parameters: Mapping[str, Value]
    replicates: int
    prediction: str | float = "theory"  # a key of the quantity, or a published number
    measurement: str = "simulated"
    allowance: float = 0.0  # for finite-size bias or rounding; a comment beside it says where it comes from


@dataclass(frozen=True)
class Orders:
    """How a quantity nears its limit: the mean's gap falls like N^−bias, and one run's like N^−spread.

    An order of 0 says that it does not shrink, and None that theory gives none, so that it is fitted.
    """

    bias: float | None = 1.0
    spread: float | None = 0.5
    basis: str = "as away from a threshold"  # completes "The orders are …"


@dataclass(frozen=True)
class Scaling:
    """How a model is made larger or smaller, for studies across sizes."""

    size: str = "population"  # the parameter that is the size
    counts: tuple[str, ...] = ()  # parameters that keep their share of it, unless they are words such as `auto`
    # The fewest people that start in any one state, other than none, if they are not among `counts`.
    fewest: Callable[[Values], float] | None = None
    orders: str | None = None  # names a function (values, view's name, quantity's name) -> Orders


# A key of the values, in a study across sizes: the size at which the request was made. A model whose start is not among
# its parameters works out the start at this size, and scales it to the one that is asked for.
STATED_SIZE = "stated size"
# A key of the values that `trajectories` gets: the seed, for a model whose runs share something random, as a graph.
RUN_SEED = "run seed"


@dataclass(frozen=True)
class Model:
    """A folder of core/models, whose `__init__` holds one of these as MODEL."""

    name: str
    summary: str
    about: str
    _: KW_ONLY
    source: str
    order: int  # its place, and number key, in the app
    parameters: tuple[Parameter, ...]
    views: tuple[View, ...]
    claims: tuple[Claim, ...] = ()
    scaling: Scaling | None = None  # None if it has no size to vary
    # Names a function (values, times or None) -> engine.job.Trajectories, which `epiterm simulate` runs.
    trajectories: str | None = None
    fitting: str | None = None  # names a class that is fitting.Fittable
    # Raises InputError for values that do not go together; called as check(values, view, replicates).
    check: Callable[[Values, View, int], None] | None = None

    def parameter(self, name: str) -> Parameter:
        for parameter in self.parameters:
            if parameter.name == name:
                return parameter
        raise unknown(f"{self.name} parameter", name, [parameter.name for parameter in self.parameters])

    def view(self, name: str | None) -> View:
        for view in self.views:
            if name in (view.name, None):
                return view
        raise unknown(f"{self.name} view", name, [view.name for view in self.views])

    def with_implied(
        self, typed: Mapping[str, object], view: str | None, varied: Iterable[str] = ()
    ) -> dict[str, object]:
        """What a user typed, and the choices that it implies: `generation` selects the one profile that has it.

        A choice that was typed stands, and so does one whose parameters do not all point the same way.
        Saved files and the app's controls remember values of other choices, so they do not come through here.
        """
        names = {*typed, *varied}
        read = self.view(view).parameters
        allowed: dict[str, set[str]] = {}
        for parameter in self.parameters:
            if parameter.name in names and parameter.name in read:
                for chooser, wanted in parameter.when.items():
                    allowed[chooser] = allowed.get(chooser, set(wanted)) & set(wanted)
        open_choices = {name: words for name, words in allowed.items() if name in read and name not in names}
        implied = {name: words.pop() for name, words in open_choices.items() if len(words) == 1}
        return {**implied, **typed}

    def view_with(self, quantity: str) -> View:
        """The first view that reports a quantity."""
        for view in self.views:
            if quantity in view.quantities:
                return view
        known = dict.fromkeys(name for view in self.views for name in view.quantities)
        raise unknown(f"{self.name} quantity", quantity, known)


def require_at_most(values: Values, name: str, bound: str) -> None:
    """Refuse a count that is above another, unless it is a word such as `auto`."""
    if not isinstance(values[name], str) and values[name] > values[bound]:
        raise InputError(f"{name}: {values[name]} is more than the {bound} of {values[bound]}.")
