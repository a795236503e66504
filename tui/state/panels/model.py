"""The panel of any model, made from its declarations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.analyses.size import Size
from epiterm.core.analyses.size.ladder import WITHIN
from epiterm.core.analyses.sweep.grid import Sweep
from epiterm.core.analyses.with_counts import CountedCurve, with_counts
from epiterm.core.base.errors import InputError
from epiterm.core.declare.model import ACCURACY, Parameter, Values, View
from epiterm.core.declare.parameter_types import Switch, Value
from epiterm.core.declare.settings import AUTO, REPLICATES, SEED, TOLERANCE
from epiterm.core.engine.session import Task
from epiterm.core.models.request import Request
from epiterm.core.tables.questions import Question
from epiterm.tui.state.dialogs import Section
from epiterm.tui.state.panels.controls import Control, nudged, parameter_control
from epiterm.tui.state.panels.panel import Panel, Tab, command_line, option

_RUN_SETTINGS = {"replicates": REPLICATES, "seed": SEED, "tolerance": TOLERANCE}
_STUDY = "How close?"
_SIZING_GUIDE = [
    (
        "What it shows",
        "The theory describes a huge population. Here the same epidemic is run in populations of several sizes, to "
        "find from what size the theory is close enough.",
    ),
    (
        "What to look for",
        "Both gaps should fall as the population grows: that of the runs' mean, and that of single runs, which is "
        "larger. The answer is where each drops below the level that within sets.",
    ),
    ("What to try", "Change within, or bring the epidemic near its threshold. Esc goes back to the view."),
]


@dataclass(frozen=True)
class Sizing:
    quantity: str | None = None
    within: Value = WITHIN.default


@dataclass(frozen=True)
class ModelState:
    request: Request
    sweep: tuple[str, str] | None = None  # what --vary and --quantity would be given
    sizing: Sizing | None = None
    counts: tuple[CountedCurve, ...] = ()  # that the model was fitted to

    @property
    def is_study(self) -> bool:
        return bool(self.sweep or self.sizing)

    def at(self, request: Request) -> ModelState:
        """Other values or another view, without any study."""
        return ModelState(request, counts=self.counts)

    def without_study(self) -> ModelState:
        return self.at(self.request)

    def until_settled(self) -> ModelState:
        """Unless a number of runs was typed, they go on until the verdict is settled."""
        if self.request.chosen_replicates is not None:
            return self
        return replace(self, request=replace(self.request, chosen_replicates=AUTO))

    @property
    def studied(self) -> Request:
        """A study has many results, so each keeps to its view's number of runs."""
        is_automatic = self.is_study and self.request.chosen_replicates == AUTO
        return replace(self.request, chosen_replicates=None) if is_automatic else self.request

    def task(self) -> Task[Any]:
        if self.sweep:
            return Sweep.create(self.studied, [self.sweep[0]], self.sweep[1])
        if self.sizing:
            return Size.create(self.studied, self.sizing.quantity, self.sizing.within)
        return with_counts(self.request, self.counts)


def _control(parameter: Parameter, values: Values) -> Control:
    if parameter is WITHIN:
        return parameter_control(parameter, values, _STUDY)
    return parameter_control(parameter, values, ACCURACY if parameter.name in _RUN_SETTINGS else "")


class ModelPanel(Panel[ModelState]):
    def __init__(self, request: Request) -> None:
        super().__init__(ModelState(request).until_settled())
        self.title = request.model_name.capitalize()
        self._controls: list[Control] = []
        self._controls_of: ModelState | None = None
        self._question: Question | None = None  # about a file, until another is chosen
        self._is_unasked = False

    @property
    def request(self) -> Request:
        return self.state.request

    def change(self, state: ModelState) -> None:
        state.task()  # which refuses values that a study cannot use
        super().change(state.until_settled())

    def _values(self) -> dict[str, object]:
        settings = {name: getattr(self.request, name) for name in _RUN_SETTINGS}
        if self.state.studied.chosen_replicates == AUTO:
            settings[REPLICATES.name] = AUTO
        if self.state.sizing:
            settings[WITHIN.name] = self.state.sizing.within
        return {**self.request.values, **settings}

    def _parameters(self) -> list[Parameter]:
        """Those that have a control."""
        if self.state.sizing:
            return [WITHIN, *self.request.applicable(), REPLICATES, SEED]
        settings = _RUN_SETTINGS.values() if self.request.view.replicates else ()
        return [*self.request.applicable(), *settings]

    def controls(self) -> list[Control]:
        """Each frame asks several times, so they are kept until the state changes."""
        if self._controls_of is not self.state:
            values = self._values()
            self._controls = [self._with_choices(_control(parameter, values)) for parameter in self._parameters()]
            self._controls_of = self.state
        return self._controls

    def _with_choices(self, control: Control) -> Control:
        question = self._question
        if question is None or question.option != control.name:
            return control
        return replace(control, choices=question.choices, help=f"{question.problem} {control.help}")

    def doubt(self, question: Question | None) -> None:
        self._is_unasked = question is not None and question.option in self.request.in_effect()
        if self._is_unasked:
            self._question, self._controls_of = question, None

    def failed(self, message: str) -> str:
        if not (self._question and self._is_unasked):
            return message
        return f"{self._question.problem} Choose with '{self.request.model.parameter(self._question.option).caption}'."

    def asks(self) -> str | None:
        is_unasked, self._is_unasked = self._is_unasked, False
        return self._question.option if self._question and is_unasked else None

    def tabs(self) -> list[Tab]:
        return [Tab(view.name, view.caption, view.question or view.summary) for view in self.request.model.views]

    @property
    def view(self) -> int:
        return self.request.model.views.index(self.request.view)

    def knobs(self) -> list[Control]:
        values = self._values()
        return [_control(each, values) for each in (*self.request.model.parameters, *_RUN_SETTINGS.values())]

    def reveal(self, name: str) -> None:
        def reads_it(view: View) -> bool:
            return bool(view.replicates) if name in _RUN_SETTINGS else name in view.parameters

        model = self.request.model
        if not reads_it(self.request.view):
            self.open_view(next((index for index, view in enumerate(model.views) if reads_it(view)), 0))
        if name not in _RUN_SETTINGS and not model.parameter(name).applies(self.request.values):
            values = self.request.values
            needed = {
                other: words[0] for other, words in model.parameter(name).when.items() if values[other] not in words
            }
            try:
                self.change(self.state.at(self.request.changed(needed)))
            except InputError:  # it needs a file, which only the user can choose
                name = next(iter(needed))
        self.select(name)

    def open_view(self, index: int) -> str:
        """Views have defaults of their own, with which a value chosen elsewhere may not go; it is then put back."""
        request, view = self.request, self.tabs()[index].name
        suspects = [name for name in request.chosen if name in request.model.view(view).parameters]
        reason = ""
        for dropped in ([], *([name] for name in reversed(suspects))):
            try:
                self.change(self.state.at(request.changed(dict.fromkeys(dropped), view)))
            except InputError as error:
                reason = reason or str(error)
            else:
                return f"{dropped[0]} is back at its default, because of {reason}" if dropped else ""
        self.change(self.state.at(request.changed(dict.fromkeys(suspects), view)))
        return f"The parameters are back at their defaults, because of {reason}"

    def nudge(self, name: str, steps: int) -> None:
        parameter = next(each for each in self._parameters() if each.name == name)
        values, result = self._values() | {REPLICATES.name: self.request.replicates}, self.shown.result
        if values.get("horizon") == AUTO and result and result.horizon:
            values["horizon"] = result.horizon.time
        self._set(name, nudged(parameter, values, steps))

    def enter(self, name: str, text: str | None) -> None:
        self._set(name, text)

    def _set(self, name: str, raw: object) -> None:
        if self.state.sizing and name == WITHIN.name:
            within = WITHIN.default if raw is None else WITHIN.parse(raw)
            self.change(replace(self.state, sizing=replace(self.state.sizing, within=within)))
            return
        about_the_old = [each.name for each in self.request.model.parameters if each.kind.describes == name]
        state = replace(self.state, request=self.request.changed({**dict.fromkeys(about_the_old), name: raw}))
        if about_the_old:
            self._question = None
        # A sweep ends when its parameter is set by hand, or no longer applies.
        swept = state.sweep[0].partition("=")[0] if state.sweep else ""
        self.change(state if swept != name and swept in state.request.in_effect() else replace(state, sweep=None))

    def reset(self) -> None:
        defaults = dict.fromkeys([*self.request.chosen, "replicates", "tolerance"])
        self.change(ModelState(self.request.changed(defaults)))

    def start_sizing(self, quantity: str | None) -> None:
        """In this view if it can be studied across sizes, and else in the first that can."""
        refusal = None
        for view in (self.request.view, *self.request.model.views):
            try:
                self.change(replace(self.state.at(self.request.changed({}, view.name)), sizing=Sizing(quantity)))
            except InputError as error:
                refusal = refusal or error
                quantity = None
            else:
                self.select(WITHIN.name)
                return
        assert refusal
        raise refusal

    def task(self) -> Task[Any]:
        return self.state.task()

    def list_input_files(self) -> Iterator[tuple[str, str]]:
        return self.request.list_input_files()

    def command(self) -> str:
        request, sweep, sizing = self.request, self.state.sweep, self.state.sizing
        verb, study = "run", []
        if sweep:
            verb, study = "sweep", ["--vary", sweep[0], "--quantity", sweep[1]]
        elif sizing:
            quantity = option("quantity", sizing.quantity) if sizing.quantity else []
            verb, study = "size", [*quantity, *option(WITHIN.name, sizing.within)]
        words = [verb, request.model_name, "--view", request.view_name, *study]
        settings = {name: value for name, value in request.in_effect().items() if value != request.defaults[name]}
        if request.view.replicates:
            settings |= {"replicates": self.state.studied.chosen_replicates or request.replicates, "seed": request.seed}
        if request.tolerance != TOLERANCE.default:
            settings["tolerance"] = request.tolerance
        switches = [each.name for each in request.applicable() if isinstance(each.kind, Switch)]
        for name, value in settings.items():
            words += option(name, value)[: 1 if name in switches else 2]
        return command_line(words)

    def hints(self) -> list[tuple[str, str]]:
        return [("escape", "back to the view")] if self.state.is_study else []

    def explanation(self) -> list[Section]:
        model, view = self.request.model, self.request.view
        opening = [("What it shows", view.summary)]
        if guide := view.guide:
            opening = [
                ("What it shows", guide.shows),
                ("What to look for", guide.look_for),
                ("What to try", guide.try_this),
            ]
        if self.state.sizing:
            opening = _SIZING_GUIDE
        named = [each for each in self.request.applicable() if each.symbol]
        symbols = [f"{each.symbol} is {each.caption}" for each in named if each.symbol != each.caption]
        return [
            *opening,
            (f"The theory behind {view.name}", view.about),
            ("Symbols", f"{'; '.join(symbols)}." if symbols else ""),
            (f"The model: {model.name}", f"{model.about} From {model.source}." if model.source else model.about),
        ]
