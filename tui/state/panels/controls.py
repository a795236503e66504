"""A control as plain data: what its row shows, and how it may be changed."""

from dataclasses import dataclass

from epiterm.core.base.text import grouped, short
from epiterm.core.declare.model import Parameter, Values
from epiterm.core.declare.parameter_types import Choice, Count, Number, Switch, Value, read_number, spelled_value
from epiterm.core.declare.phrases import NO_LOCKDOWN
from epiterm.core.declare.settings import SEED

PARAMETERS, READING = "Parameters", "Reading the file"
_LONGEST_WALK = 100


@dataclass(frozen=True)
class Control:
    name: str
    text: str
    help: str
    typed: str = ""  # what the entry line starts with
    allowed: str = ""
    label: str = ""  # plain words in place of its name
    group: str = PARAMETERS
    question: str = ""  # the title of its picker
    position: float | None = None  # of a slider
    scale: Number | None = None  # of the slider
    choices: tuple[str, ...] = ()  # Enter picks among these
    is_switch: bool = False  # its text is yes or no
    is_path: bool = False
    offers: tuple[str, ...] = ()  # values that are not paths, which its browser lists first
    meaning: str = ""  # the number that a word such as `auto` stands for
    levels: Number | None = None  # for a schedule, the type of its levels
    horizon: float | None = None  # and the last time that is drawn, if that is known
    knob: str = ""  # the name by which a fit frees it
    free: bool | None = None  # None where it has no box
    words: tuple[str, ...] = ()  # that a search also finds it by

    @property
    def caption(self) -> str:
        spaced = self.name.replace("_", " ")
        return self.label or spaced[:1].upper() + spaced[1:]

    def value_at(self, position: float) -> str:
        """The round value that puts the slider there."""
        scale = self.scale
        assert scale and scale.slider
        if read_number(self.typed) is None and not self.meaning:
            return self._walked_to(position, scale)
        low, high = scale.slider
        in_log_steps = scale.step is None and low > 0
        value = low * (high / low) ** position if in_log_steps else low + (high - low) * position
        rounded = round(round(value / scale.step) * scale.step, 12) if scale.step else float(f"{value:.2g}")
        return spelled_value(scale.nearest(min(max(rounded, low), high)))

    def _walked_to(self, position: float, scale: Number) -> str:
        """A number for each group goes by the arrows' steps, which keep its shape."""

        def distance(value: Value) -> float:
            return abs((scale.position(value) or 0) - position)

        way = 1 if position > (self.position or 0) else -1
        values: list[Value] = [self.typed]
        for _ in range(_LONGEST_WALK):
            values.append(scale.nudge(values[-1], way))
        return spelled_value(min(values, key=distance))


def _shown(parameter: Parameter, value: Value) -> str:
    if value in parameter.shown:
        return parameter.shown[value]
    if parameter.kind.level_scale() and parameter.names(value)[0] == NO_LOCKDOWN:
        return "normal"
    if isinstance(value, float) or (isinstance(value, int) and value >= 10**9):
        return short(value, 6)
    if parameter.kind.is_browsed:
        return parameter.kind.in_words(value)
    return grouped(value) if isinstance(value, int) and parameter is not SEED else str(value)


def _help(parameter: Parameter) -> str:
    unit = "" if isinstance(parameter.kind, Count) or not parameter.unit else f"; unit: {parameter.unit}"
    return f"{parameter.help} (option: {parameter.name}{unit})"


def parameter_control(parameter: Parameter, values: Values, group: str = "") -> Control:
    kind, value, number = parameter.kind, values[parameter.name], parameter.number(values)
    levels = kind.level_scale()
    text, meaning = _shown(parameter, value), "" if number == value else short(number, 3)
    if meaning and value in parameter.shown:  # where there is room for only one, the number says more
        text, meaning = meaning, text
    return Control(
        parameter.name,
        text,
        _help(parameter),
        "" if kind.is_browsed else spelled_value(value),
        kind.allowed(),
        label=parameter.caption,
        group=group or parameter.group or PARAMETERS,
        position=None if levels else kind.position(number),
        scale=kind if isinstance(kind, Number) else None,
        choices=kind.options if isinstance(kind, Choice) else (),
        question=parameter.caption if kind.is_browsed else "",
        is_switch=isinstance(kind, Switch),
        is_path=kind.is_browsed,
        offers=kind.suggestions() if kind.is_browsed else (),
        meaning=meaning,
        levels=levels,
        horizon=read_number(values.get("horizon")) if levels else None,
        knob=parameter.name,
        words=parameter.search_words,
    )


def nudged(parameter: Parameter, values: Values, steps: int) -> Value:
    """From a word that stands for no one number, such as a horizon of `auto`, the arrows start at 10."""
    number = parameter.number(values)
    return 10 if number == "auto" else parameter.kind.nudge(number, steps)
