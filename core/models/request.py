"""A checked request for one view of one model."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from epiterm.core.base import limits
from epiterm.core.base.deadline import abandon_after_deadline
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed
from epiterm.core.declare.model import STATED_SIZE, Model, Parameter, Values, View, load
from epiterm.core.declare.parameter_types import Loaded, Value
from epiterm.core.declare.settings import AUTO, AUTO_GROWTH, AUTO_ROUNDS, REPLICATES, SEED, TOLERANCE, draw_seed
from epiterm.core.models import Named, find_model
from epiterm.core.models.written.syntax.source import SOURCE, ModelSource, WrittenModel

if TYPE_CHECKING:
    from epiterm.core.declare.result import Frame, Result
    from epiterm.core.engine.session import Session


@dataclass(frozen=True)
class Request:
    """Build one with `create`, which checks it. It keeps apart what was chosen and what a view's defaults supply."""

    model_name: str
    view_name: str
    chosen: Mapping[str, Value] = field(default_factory=dict)
    seed: int = 0
    chosen_replicates: Value | None = None  # a count, or AUTO
    tolerance: float = float(TOLERANCE.default)
    stated_size: int | None = None  # in a study across sizes; see STATED_SIZE
    source: ModelSource | None = None  # the whole text of a model file, which is not read again

    @classmethod
    def create(
        cls,
        model: Named,
        view: str | None = None,
        parameters: Mapping[str, object] | None = None,
        seed: object = None,
        replicates: object = None,
        *,
        together: bool = True,
        tolerance: object = None,
    ) -> Request:
        """Without `together`, each value is checked on its own only; a sweep is yet to replace some."""
        declared = find_model(model)
        request = cls(
            declared.name,
            declared.view(view).name,
            {name: declared.parameter(name).parse(raw) for name, raw in (parameters or {}).items()},
            draw_seed() if seed is None else int(SEED.parse(seed)),
            None if replicates is None else REPLICATES.parse(replicates),
            float(TOLERANCE.parse(TOLERANCE.default if tolerance is None else tolerance)),
            source=declared.origin if isinstance(declared, WrittenModel) else None,
        )
        if declared.check and together:
            with abandon_after_deadline():  # the view raises the same errors
                declared.check(request.values, request.view, request.replicates)
        return request

    @classmethod
    def typed(
        cls,
        model: Named,
        view: str | None = None,
        parameters: Mapping[str, object] | None = None,
        *,
        varied: Iterable[str] = (),
        is_interactive: bool = False,
        **settings: Any,
    ) -> Request:
        """A request from what a user typed, with the choices that it implies. `settings` are those of `create`.

        `varied` names the parameters that a sweep or a fit will set, which imply choices too. A parameter that has no
        effect is refused, unless `is_interactive`: the explorer keeps it for the views and choices that use it.
        """
        declared = find_model(model)
        request = cls.create(declared, view, declared.with_implied(parameters or {}, view, varied), **settings)
        if not is_interactive and (reasons := request.ignored(request.chosen)):
            raise InputError(" ".join(reasons))
        return request

    def changed(self, changes: Mapping[str, object], view: str | None = None) -> Request:
        """This request with other parameters, `seed`, `replicates` or `tolerance`; None restores a default."""
        merged = {**self.chosen, "seed": self.seed, "replicates": self.chosen_replicates, **changes}
        tolerance = merged.pop("tolerance", self.tolerance)
        seed, replicates = merged.pop("seed"), merged.pop("replicates")
        kept = {name: raw for name, raw in merged.items() if raw is not None}
        return self.create(self.model, view or self.view_name, kept, seed, replicates, tolerance=tolerance)

    @property
    def model(self) -> Model:
        return find_model(self.source or self.model_name)

    @property
    def short_name(self) -> str:
        """The model's name, without the folder and suffix of a path."""
        return self.source.stem if self.source else self.model_name

    @property
    def view(self) -> View:
        return self.model.view(self.view_name)

    @property
    def replicates(self) -> int:
        """With `auto`, those of the first round."""
        if self.chosen_replicates in (None, AUTO) or self.view.replicates == 0:
            return self.view.replicates
        return int(self.chosen_replicates or 0)

    @property
    def rounds(self) -> tuple[int, ...]:
        """With `auto`, the runs at each look at the verdict; otherwise empty.

        The budget is in runs times people and not in seconds, so that a seed gives one result on any machine.
        """
        if self.chosen_replicates != AUTO or self.view.replicates == 0:
            return ()
        budget = float(AUTO_GROWTH ** (AUTO_ROUNDS - 1))
        if (scaling := self.model.scaling) and scaling.size in self.defaults:
            budget *= min(float(self.defaults[scaling.size]) / max(self.values[scaling.size], 1), 1.0)
        factors = [AUTO_GROWTH**done for done in range(AUTO_ROUNDS)]
        return tuple(self.replicates * factor for factor in factors if factor <= max(budget, 1))

    @property
    def defaults(self) -> Values:
        return {**{parameter.name: parameter.default for parameter in self.model.parameters}, **self.view.defaults}

    @property
    def values(self) -> Values:
        """Every parameter of the model. One that has no bearing on this view stands at its default."""
        stated = {} if self.stated_size is None else {STATED_SIZE: self.stated_size}
        written = {SOURCE: self.source} if self.source else {}
        return {**self.defaults, **self.in_effect(), **stated, **written}

    def applicable(self) -> list[Parameter]:
        values = {**self.defaults, **{name: self.chosen[name] for name in self.view.parameters if name in self.chosen}}
        return [each for each in map(self.model.parameter, self.view.parameters) if each.applies(values)]

    def in_effect(self) -> dict[str, Value]:
        values = {**self.defaults, **self.chosen}
        return {parameter.name: values[parameter.name] for parameter in self.applicable()}

    def _format_view_advice(self, name: str) -> str:
        views = [view.name for view in self.model.views if name in view.parameters]
        return f": leave it out, or choose the view {listed(views)}" if views else ""

    def ignored(self, names: Iterable[str]) -> list[str]:
        """A sentence for each of these parameters that makes no difference."""
        in_effect = self.in_effect()
        return [
            f"{name} has no effect: it applies when {self.model.parameter(name).condition()}."
            if name in self.view.parameters
            else f"{name} has no effect on the {self.view_name} view{self._format_view_advice(name)}."
            for name in names
            if name not in in_effect
        ]

    def list_input_files(self) -> Iterator[tuple[str, str]]:
        """Yield the path and description of each file that the model or a parameter was read from."""
        yield from ((path, "the model") for path in (self.source.files if self.source else ()))
        for name, value in self.chosen.items():
            if path := self.model.parameter(name).kind.get_path(value):
                yield path, f"the file of {name}"

    def reading_notes(self) -> list[str]:
        """How the model, and the values that came from files, were read."""
        loaded = [note for value in self.in_effect().values() if isinstance(value, Loaded) for note in value.notes]
        return [*(self.source.notes if self.source else ()), *loaded]

    def frames(self, session: Session, stream: int = 0) -> Iterator[tuple[Frame, int]]:
        """The view's ever better answers, each with its number of runs. Each `stream` has random numbers of its own."""
        from epiterm.core.engine.run import Run

        run = Run(session, self.seed + stream * (limits.SEED + 1), self.replicates, self.tolerance)
        for frame in session.watch(load(self.view.compute)(self.values, run)):
            yield frame, run.completed

    def stream(self, session: Session) -> Generator[Result]:
        """Ever better results; the last is final."""
        from epiterm.core.declare.reporting import Asked, reported

        notes, crops = self.reading_notes(), self.chosen.get("horizon", AUTO) == AUTO
        asked = Asked(self.model, self.view, self.in_effect(), self.seed, self.tolerance, notes, self.rounds, crops)
        for frame, completed in self.frames(session):
            result = reported(frame, completed, asked)
            yield result
        # A later round begins with fewer runs than are already shown, so only its end is reported.
        extra = replace(session, live=False, report=lambda progress: session.report(replace(progress, is_extra=True)))
        for replicates in self.rounds[1:]:
            if result.verdict is None or result.verdict.state != "undecided":
                return
            *_, (frame, completed) = replace(self, chosen_replicates=replicates).frames(extra)
            result = reported(frame, completed, asked)
            yield result
