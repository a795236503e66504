"""The Data panel's work, which runs in the compute process and keeps the file in memory there."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

from epiterm.core.analyses.fit.preparing.defaults import list_unspecified_initial_parameters
from epiterm.core.analyses.growth.diseases import DISEASE
from epiterm.core.analyses.rt.options import EARLIER_CASES, NOISE, REPORTING_DELAY, SERIAL_INTERVAL_SE
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import quoted
from epiterm.core.declare.notes import restored
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.core.tables.options import OPTIONS, Reading
from epiterm.core.tables.questions import Question
from epiterm.tui.state.data.choices import DataState, FitChoices

if TYPE_CHECKING:
    from epiterm.core.analyses.growth.regions import RegionSeries
    from epiterm.core.tables.formats.stored import StoredTable
    from epiterm.core.tables.series import Counts

_CONTROL_OF_FLAG = {option.flag: option.label for option in OPTIONS.values()}
_CONTROL_OF_FLAG |= {"--serial-interval-se": SERIAL_INTERVAL_SE.label, "--reporting-delay": REPORTING_DELAY.label}
_CONTROL_OF_FLAG |= {"--start": "Time zero", "--replicates": "Refits", "--free": "[x] free"}
_CONTROL_OF_FLAG |= {"--reported-share": "Counted"}
_LATELY = 21  # days: the window in which regions' growth is compared, until the user moves it
_LIKELY_FREE = ("r0", "beta", "gamma", "initial_infected")


@dataclass(frozen=True)
class Span:
    """The series' name and times, and the ends of the window as they were settled."""

    column: str = ""
    times: tuple[str, ...] = ()
    first: str = ""
    last: str = ""


@dataclass(frozen=True)
class Asked:
    """The reading cannot go on without this option."""

    option: str
    choices: tuple[str, ...]


@dataclass(frozen=True)
class FitOffer:
    """What the model offers to be observed and freed, and what was taken."""

    curves: tuple[str, ...] = ()
    knobs: tuple[str, ...] = ()
    observe: str = ""
    has_peaked: bool = False  # only then do counts tell how many people were at risk
    flows: tuple[str, ...] = ()  # those of `curves` that are not levels

    def still_free(self, fit: FitChoices) -> tuple[str, ...]:
        """Those chosen that the model has, as a schedule's levels come and go; failing that, the likeliest."""
        if not self.knobs:
            return fit.free or ()
        kept = tuple(name for name in fit.free or () if name in self.knobs)
        likely = (*_LIKELY_FREE, "population") if self.has_peaked else _LIKELY_FREE
        unfixed = tuple(name for name in self.knobs if name not in fit.fixed)
        free = kept or tuple(name for name in likely if name in unfixed) or unfixed[:1]
        return tuple(dict.fromkeys([*free, *list_unspecified_initial_parameters(fit.request)]))

    def list_requested_free(self, fit: FitChoices) -> tuple[str, ...]:
        """Return the value of `--free`, which omits the initial cases that a fit estimates by default."""
        free, implied = self.still_free(fit), list_unspecified_initial_parameters(fit.request)
        return tuple(name for name in free if name not in implied) or free


def in_panel_words(text: str) -> str:
    """A message that names flags, with the panel's controls in their place."""

    def control(match: re.Match[str]) -> str:
        verb, flag, value = match.groups("")
        if negated := next((option for option in OPTIONS.values() if option.negative_flag == flag), None):
            return f"set '{negated.label}' to no{value}" if verb else f"'{negated.label}' set to no{value}"
        name = _CONTROL_OF_FLAG.get(flag, flag[2:].replace("-", " ").capitalize())
        option = OPTIONS.get(flag[2:].replace("-", "_"))
        if verb and option and option.is_switch:
            return f"set '{name}' to yes{value}"
        choices = option.choices if option else (*NOISE.kind.suggestions(), *EARLIER_CASES.kind.suggestions())
        if value.strip()[:1].isdigit() or (verb and value.strip() in choices):
            return f"set '{name}' to{value}" if verb else f"'{name}' set to{value}"
        return f"{verb}'{name}'{value}"

    text = text.replace("add --likelihood exact", "press X")
    return re.sub(r"(\b(?:use|try|add) )?(?<![\w'/-])(--[a-z][a-z0-9-]+)( [a-z]+| \d[\d-]*(?:\.\d+)?)?", control, text)


def _stamp(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(os.path.expanduser(path))
    except OSError, ValueError:
        return None
    return status.st_mtime_ns, status.st_size


# The panel asks again at every key press; the stamp notices a file that has changed.
@lru_cache(1)
def _stored(path: str, encoding: str | None, sheet: str | None, stamp: object) -> StoredTable:
    from epiterm.core.tables.formats.stored import StoredTable

    return StoredTable.read(Reading(path, encoding=encoding, sheet=sheet))


@lru_cache(8)
def _survey(table: StoredTable, reading: Reading) -> object:
    return table.survey(reading)


@lru_cache(8)
def _counts(table: StoredTable, reading: Reading) -> Counts:
    return table.series(reading)[0]


@lru_cache(2)
def _regions(table: StoredTable, reading: Reading, column: str) -> RegionSeries:
    return list(table.regions(reading, column))


def _longest(series: RegionSeries) -> Counts:
    """The region whose times the window's ends go through."""
    read = [counts for _, counts in series if not isinstance(counts, InputError)]
    if not read:
        raise next((why for _, why in series if isinstance(why, InputError)), InputError("there is no region."))
    return max(read, key=lambda counts: len(counts.days))


def _which_disease() -> Question:
    return Question("R depends on which disease these counts are of.", "", DISEASE.name)


def _has_peaked(counts: Counts) -> bool:
    rates = (counts.values / counts.lengths)[counts.values >= 0]
    return len(rates) > 5 and bool(rates[-3:].max() < rates.max() / 2)


@dataclass(frozen=True)
class DataTask:
    state: DataState

    def stream(self, session: Session) -> Iterator[object]:
        """What the file offers, then the series' times, and only then the estimates, which may fail."""
        try:
            for item in session.watch(self._steps(session)):
                if isinstance(item, Result):
                    item = replace(item, notes=[restored(in_panel_words(note)) for note in item.notes])
                yield item
        except Question as question:
            yield Asked(question.option, question.choices)
            raise InputError(question.problem) from None

    def _steps(self, session: Session) -> Iterator[object]:
        reading = self.state.reading
        table = _stored(reading.path, reading.encoding, reading.sheet, _stamp(reading.path))
        yield _survey(table, reading)
        if self.state.view == "fit":
            yield from self._fit(table, session)
        else:
            yield from self._estimate(table)

    def _span(self, counts: Counts, first: str | None, last: str | None) -> Iterator[Span]:
        times = tuple(map(counts.clock.write, counts.days))
        try:
            low, high = map(counts.clock.write, counts.limits(first, last))
        except InputError:
            yield Span(counts.name, times, times[0], times[-1])  # so that the window can still be moved
            raise
        yield Span(counts.name, times, low, high)

    def _ends(self, counts: Counts) -> tuple[str | None, str | None]:
        """For growth, a window is proposed: the straightest stretch, or among regions the last weeks."""
        from epiterm.core.analyses.growth.phases import propose_window

        state = self.state
        if state.view != "growth" or state.ends != (None, None):
            return state.ends
        if state.by:
            rows = max(round(_LATELY / counts.step), 5)
            return counts.clock.write(counts.days[-rows:][0]), counts.clock.write(counts.days[-1])
        proposed = propose_window(counts)
        return (counts.clock.write(proposed[0]), counts.clock.write(proposed[1])) if proposed else state.ends

    def _estimate(self, table: StoredTable) -> Iterator[object]:
        from epiterm.core.analyses.growth.charts import plain_chart
        from epiterm.core.analyses.growth.estimate import Growth
        from epiterm.core.analyses.rt.estimate import Rt

        state = self.state
        task = (Growth if state.view == "growth" else Rt).create(
            state.reading, state.explicit_profile, **state.options()
        )
        regions = _regions(table, task.reading, state.by) if state.by else None
        counts = _counts(table, task.reading) if regions is None else _longest(regions)
        first, last = self._ends(counts)
        yield from self._span(counts, first, last)
        task = replace(task, first=first, last=last)
        try:
            result = task.estimate(counts) if regions is None else task.compare(regions)
        except Question:
            yield Result("infectivity", state.view, {}, None, 0, {}, [plain_chart(counts)], ())
            raise
        yield result
        if state.lacks_disease:
            yield Asked(DISEASE.name, ())

    def _fit(self, table: StoredTable, session: Session) -> Iterator[object]:
        from epiterm.core.analyses.fit.preparing.preparation import fittable, known_unit
        from epiterm.core.analyses.fit.task import fit_counts
        from epiterm.core.analyses.growth.charts import plain_chart
        from epiterm.tui.state.data.observed_curve import is_new_cases

        state, request = self.state, self.state.fit_request
        model = fittable(request)
        curves = (*model.flows, *model.levels)
        knobs = tuple(dict.fromkeys([*(knob.name for knob in model.knobs), "start", "reported_share"]))
        counts = _counts(table, replace(state.reading, usual_unit=known_unit(model) or "days"))
        yield from self._span(counts, *state.ends)
        shown = counts.window(*state.ends)
        is_incidence = "incidence" in curves and is_new_cases(counts, state.reading)
        observe = state.fit.observe or ("incidence" if is_incidence else "")
        offer = FitOffer(curves, knobs, observe, _has_peaked(shown), model.flows)
        yield offer
        # Something to look at during the search, and to learn from if it fails.
        yield Result(request.model_name, "fit", {}, None, 0, {}, [plain_chart(shown)], ())
        if not observe:
            problem = f"{quoted(counts.name)} may be a level (people at a time) or a flow (new people in each row)."
            raise Question(problem, "", "observe")
        if state.lacks_disease:
            raise _which_disease()
        options = state.fit_options(observe, offer.list_requested_free(state.fit))
        yield from fit_counts(request, options, [counts], state.reading, session)
