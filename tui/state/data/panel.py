"""The Data panel: from a file of counts to a growth rate, R over time, and a fitted model."""

from collections.abc import Iterator
from dataclasses import replace

from epiterm.core.analyses.fit.fitted import Fitted
from epiterm.core.analyses.fit.options import EXACT_OFFER
from epiterm.core.analyses.growth.diseases import DISEASE
from epiterm.core.base.errors import InputError
from epiterm.core.declare.parameter_types import Value
from epiterm.core.models.infectivity import profile_values
from epiterm.core.models.request import Request
from epiterm.core.tables.options import EXAMPLE, OPTIONS, Survey
from epiterm.tui.state.data import guides
from epiterm.tui.state.data.choices import VIEWS, DataState, opened
from epiterm.tui.state.data.controls import REGION, Known, levers
from epiterm.tui.state.data.freeing import Freeing
from epiterm.tui.state.data.levers import Lever
from epiterm.tui.state.data.task import Asked, DataTask, FitOffer, Span, in_panel_words
from epiterm.tui.state.dialogs import Section
from epiterm.tui.state.panels.controls import Control
from epiterm.tui.state.panels.panel import Panel, Tab, command_line, option
from epiterm.tui.state.panels.rows import Row


def _not_default(request: Request) -> dict[str, Value]:
    return {name: value for name, value in request.in_effect().items() if value != request.defaults[name]}


class DataPanel(Panel[DataState]):
    title = "Data"

    def __init__(self) -> None:
        super().__init__(opened(EXAMPLE))
        self._known = Known()
        self._controls: tuple[DataState | None, Known | None, list[Control]] = None, None, []
        self._unasked = False  # a question has come, and its picker has not been opened yet
        self._asked_of = ""  # the last file whose disease was asked for
        self._fitted: Fitted | None = None  # of the fit on the screen

    def change(self, state: DataState) -> None:
        before = self.state
        super().change(state)
        self._forget(before)

    def travel(self, back: bool) -> bool:
        before = self.state
        moved = super().travel(back)
        self._forget(before)
        return moved

    def _forget(self, before: DataState) -> None:
        """What was learnt under `before` and no longer holds."""
        state = self.state
        if state == before:
            return
        self._known = replace(self._known, asked=None)
        self._unasked = False
        self._fitted = None
        if state.view != before.view or state.reading != before.reading:
            self._known = replace(self._known, span=Span())
        if state.fit.model.model_name != before.fit.model.model_name:
            self._known = replace(self._known, offer=FitOffer())
        if (state.reading.path, state.reading.sheet) != (before.reading.path, before.reading.sheet):
            self._known = Known(open_models=self._known.open_models)
            self.shown.result = None
        self.shown.finished = None  # so that all this is learnt again, even if the same task comes back

    def offer(self, requests: list[Request]) -> None:
        self._known = replace(self._known, open_models=tuple(requests))

    def receive(self, item: object) -> None:
        match item:
            case Survey():
                self._known = replace(self._known, survey=item)
            case Span():
                self._known = replace(self._known, span=item)
            case FitOffer():
                self._known = replace(self._known, offer=item)
            case Asked():
                self._known = replace(self._known, asked=item)
                # Growth can do without a disease, so it asks only once for each file.
                if item.option == DISEASE.name and self._asked_of != self.state.reading.path:
                    self._unasked, self._asked_of = True, self.state.reading.path
            case Fitted():
                self._fitted = item

    def _asked_control(self) -> str | None:
        asked, names = self._known.asked, [control.name for control in self.controls()]
        if asked is None:
            return None
        wanted = [*(REGION + column for column in asked.choices), "sum"] if asked.option == "where" else [asked.option]
        return next((name for name in wanted if name in names), None)

    def failed(self, message: str) -> str:
        name = self._asked_control()
        if name is None:
            return in_panel_words(message)
        self._unasked = True
        return f"{message[:1].upper()}{message[1:]} Choose with '{self._lever(name).control.caption}'."

    def asks(self) -> str | None:
        unasked, self._unasked = self._unasked, False
        return self._asked_control() if unasked else None

    def _lever(self, name: str) -> Lever:
        return next(each for each in levers(self.state, self._known) if each.control.name == name)

    def controls(self) -> list[Control]:
        """Each frame asks several times, so they are kept until the state or what is known changes."""
        state, known, controls = self._controls
        if state is not self.state or known is not self._known:
            controls = [each.control for each in levers(self.state, self._known)]
            self._controls = self.state, self._known, controls
        return controls

    def _freeing(self) -> Freeing:
        result = self.shown.result if self.shown.task == self.task() else None
        return Freeing(self, self._known.offer, result.quantities if result else {})

    def rows(self) -> list[Row]:
        rows = super().rows()
        return self._freeing().with_boxes(rows) if self.state.view == "fit" else rows

    def switch_free(self) -> None:
        if self.selected.free is None:
            raise InputError("f frees or fixes a parameter of a fit: select one that has a box.")
        self._freeing().switch(self.row)

    def tabs(self) -> list[Tab]:
        return [guides.TABS[view] for view in VIEWS]

    @property
    def view(self) -> int:
        return VIEWS.index(self.state.view)

    def open_view(self, index: int) -> str:
        self.change(replace(self.state, view=VIEWS[index]))
        return ""

    def _by_view(self) -> Iterator[tuple[str, Control]]:
        for view in (self.state.view, *VIEWS):
            for each in levers(replace(self.state, view=view), self._known):
                yield view, each.control

    def knobs(self) -> list[Control]:
        return list({control.name: control for _, control in self._by_view()}.values())

    def reveal(self, name: str) -> None:
        self.open_view(VIEWS.index(next(view for view, control in self._by_view() if control.name == name)))
        self.select(name)

    def nudge(self, name: str, steps: int) -> None:
        lever = self._lever(name)
        control = lever.control
        if lever.nudged:
            self.change(lever.nudged(steps))
        elif control.choices:
            place = control.choices.index(control.text) if control.text in control.choices else 0
            self.enter(name, control.choices[(place + steps) % len(control.choices)])

    def enter(self, name: str, text: str | None) -> None:
        self.change(self._lever(name).entered(text))

    def open_region(self, name: str) -> None:
        """One of those that are being compared, alone."""
        self.enter(f"{REGION}{self.state.by}", name)

    def reset(self) -> None:
        self.change(replace(opened(self.state.reading.path), view=self.state.view))

    def task(self) -> DataTask:
        return DataTask(self.state)

    def list_input_files(self) -> Iterator[tuple[str, str]]:
        state = self.state
        yield state.reading.path, "the data"
        yield state.serial_interval or "", "the serial interval"
        yield str(state.reporting_delay), "the reporting delay"
        yield from state.profile.list_input_files()
        yield from state.fit.model.list_input_files()

    def status(self) -> str:
        result = self.shown.result
        if result and (draws := result.quantities.get("effective_draws")):
            return f"{draws.estimate:.0f} draws"
        return f"{result.replicates} refits" if result and result.replicates else ""

    def hints(self) -> list[tuple[str, str]]:
        if self.state.view != "fit":
            return [("pagedown", "more regions")] if self.state.by else [("o", "run the model")]
        box = {True: [("f", "fix")], False: [("f", "free")], None: []}[self.selected.free]
        result = self.shown.result
        is_offered = result is not None and in_panel_words(EXACT_OFFER) in result.notes
        return [*box, *([("X", "fit exactly")] if is_offered else []), ("o", "open the model")]

    def carried(self) -> Request | Fitted:
        if self.state.view == "fit":
            if self._fitted is None:
                raise InputError("There is no fit to open yet.")
            return self._fitted
        quantities = self.shown.result.quantities if self.shown.result else {}
        found = quantities.get("r0") or quantities.get("rt")
        if found is None or found.estimate is None:
            raise InputError("Pick one region first." if self.state.by else "There is no R0 to carry over yet.")
        profile = profile_values(self.state.case_profile.in_effect())
        return Request.create("infectivity", parameters={**profile, "r0": float(f"{found.estimate:.4g}")})

    def _reading_words(self) -> list[str]:
        reading, words = self.state.reading, []
        for each in OPTIONS.values():
            value = getattr(reading, each.name)
            if each.name == "where":
                words += [word for column, chosen in value for word in (each.flag, f"{column}={chosen}")]
            elif each.name == "skip":
                words += [word for date in value for word in (each.flag, date)]
            elif each.is_negatable and value is False:
                words.append(each.negative_flag)
            elif value:
                words += [each.flag] if each.is_switch else [each.flag, value]
        return words

    def _fit_settings(self) -> dict[str, Value | None]:
        state, offer = self.state, self._known.offer
        fit, request = state.fit, state.fit_request
        observe = fit.observe or offer.observe
        return {
            "observe": f"{observe}={state.reading.column}" if state.reading.column else observe,
            "free": ",".join(offer.list_requested_free(fit)),
            **fit.settings(),
            "seed": request.seed,
        }

    def command(self) -> str:
        state, span = self.state, self._known.span
        first, last = state.ends
        if state.view == "growth":
            first, last = first or span.first or None, last or span.last or None
        chosen: dict[str, Value | None] = {"from": first, "to": last}
        words = [state.view, state.reading.path]
        if state.view == "fit":
            request = state.fit_request
            words.insert(1, request.model_name)
            # As NAME=VALUE, since a model's parameter may be called as one of the command's own options is.
            given = {name: value for name, value in request.in_effect().items() if name in request.chosen}
            words += [f"{name}={option(name, value)[1]}" for name, value in given.items() if name != "horizon"]
            chosen |= self._fit_settings()
        else:
            chosen |= state.options()
            if chosen.pop("average", None):
                words.append("--average")
            if state.uses_own_profile:
                chosen |= {"profile": state.profile.values["profile"], **profile_values(_not_default(state.profile))}
        flags = [word for name, value in chosen.items() if value is not None for word in option(name, value)]
        return command_line([*words, *self._reading_words(), *flags])

    def explanation(self) -> list[Section]:
        guide = guides.GUIDES[self.state.view]
        return [
            ("What it shows", guide.shows),
            ("What to look for", guide.look_for),
            ("What to try", guide.try_this),
            ("The method", guides.METHODS[self.state.view]),
            ("The example", guides.EXAMPLE),
        ]
