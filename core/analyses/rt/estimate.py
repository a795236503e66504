"""`epiterm rt`: is the epidemic still growing? The reproduction number over time, with how late and how sure it is."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from epiterm.core.analyses import ambiguity
from epiterm.core.analyses.growth.diseases import DISEASES, checked_disease, disease_named
from epiterm.core.analyses.growth.estimate import sorted_options, text_or_none, window_given
from epiterm.core.analyses.growth.regions import RegionSeries, compared, read_regions
from epiterm.core.analyses.rt import charts, report
from epiterm.core.analyses.rt.course import Assumed, RtCourse, course_of
from epiterm.core.analyses.rt.delay import Delay
from epiterm.core.analyses.rt.ending import closing_time
from epiterm.core.analyses.rt.options import EARLIER_CASES, NOISE, OWN_OPTIONS, REPORTING_DELAY, SERIAL_INTERVAL_SE
from epiterm.core.analyses.rt.serial import Serial, delay_weights, serial_of, serial_of_profile
from epiterm.core.base.arrays import Array
from epiterm.core.base.errors import InputError
from epiterm.core.base.text import listed, short
from epiterm.core.declare.notes import gravest_first
from epiterm.core.declare.parameter_types import Value
from epiterm.core.declare.result import Result
from epiterm.core.engine.session import Session
from epiterm.core.models.infectivity import profile_values
from epiterm.core.models.request import Request
from epiterm.core.renewal.cases.profiles import profile_of
from epiterm.core.tables.counts import read_counts
from epiterm.core.tables.options import WINDOW, Reading
from epiterm.core.tables.questions import Question
from epiterm.core.tables.series import Counts

Given = str | tuple[object, ...] | None  # a law or a path, or weights


def _given(raw: object) -> Given:
    if raw is None or isinstance(raw, str | os.PathLike) or not isinstance(raw, Iterable):
        return text_or_none(raw)
    return tuple(raw.items()) if hasattr(raw, "items") and not hasattr(raw, "columns") else _rows(raw)


def _rows(table: Iterable[object]) -> tuple[object, ...]:
    """A data frame's rows, with its index if it has only the weights; or else the items themselves."""
    if hasattr(table, "columns") and hasattr(table, "itertuples"):
        return tuple(table.itertuples(index=len(table.columns) == 1, name=None))
    return tuple(table)


def _spelled(given: Given) -> str:
    return given if isinstance(given, str) else "weights"


@dataclass(frozen=True)
class Rt:
    """Rows before `first` still count as the cases that later ones come from. `create` checks the options."""

    reading: Reading
    profile: Request  # of the infectivity model's profile view; it is used only if a parameter of it was set
    serial_interval: Given = None
    first: str | None = None
    last: str | None = None
    window: int = 7
    disease: str | None = None
    serial_interval_se: float | None = None  # None for the disease's published one
    noise: str = "auto"
    reporting_delay: Given = None
    by: str | None = None
    earlier_cases: str = "auto"

    @classmethod
    def create(
        cls,
        reading: Reading,
        profile: Request,
        *,
        serial_interval: object = None,
        first: object = None,
        last: object = None,
        window: object = None,
        disease: object = None,
        serial_interval_se: object = None,
        noise: object = None,
        reporting_delay: object = None,
        imported: object = None,
        by: object = None,
        earlier_cases: object = None,
    ) -> Rt:
        if serial_interval is not None and (profile.chosen or disease is not None):
            other, names = ("a profile", list(profile.chosen)) if profile.chosen else ("a disease", ["disease"])
            raise InputError(f"give a serial interval or {other}, not both: leave out {listed(names, 'and')}.")
        if isinstance(serial_interval, str) and disease_named(serial_interval):
            disease, serial_interval = serial_interval, None
        delay = _given(reporting_delay)
        if isinstance(delay, str):
            delay = str(REPORTING_DELAY.parse(delay))
        if delay == REPORTING_DELAY.default:
            delay = None
        return cls(
            replace(reading, imported=text_or_none(imported) or reading.imported, is_delayed=delay is not None),
            profile,
            _given(serial_interval),
            text_or_none(first),
            text_or_none(last),
            int(WINDOW.given(window)),
            checked_disease(disease, profile),
            None if serial_interval_se is None else float(SERIAL_INTERVAL_SE.parse(serial_interval_se)),
            str(NOISE.given(noise)),
            delay,
            text_or_none(by),
            str(EARLIER_CASES.given(earlier_cases)),
        )

    def _serial_as_given(self) -> Serial:
        if self.serial_interval is not None:
            return serial_of(self.serial_interval)
        if self.disease:
            disease = DISEASES[self.disease]
            return serial_of(disease.law).noting(disease.note())
        if not self.profile.chosen:
            raise Question(
                "R depends on which disease these counts are of.",
                f"Use --disease ({listed(list(DISEASES))}), --serial-interval or --profile.",
                "disease",
            )
        return serial_of_profile(profile_of(self.profile.values)).noting(*self.profile.reading_notes())

    @property
    def serial_stderr(self) -> float:
        """The standard error of the serial interval's mean, in days: as given, or else the disease's published one."""
        if self.serial_interval_se is None and self.disease:
            return DISEASES[self.disease].stderr or 0.0
        return self.serial_interval_se or 0.0

    @cached_property
    def serial(self) -> Serial:
        serial = self._serial_as_given()
        if self.serial_stderr > serial.mean / 2:
            raise InputError(
                f"serial_interval_se: {short(self.serial_stderr)} days is over half of the mean, "
                f"{short(serial.mean, 3)}. It is the error of the mean, not the spread from case to case."
            )
        return serial

    @cached_property
    def _delay(self) -> tuple[Array, tuple[str, ...]] | None:
        return None if self.reporting_delay is None else delay_weights(self.reporting_delay)

    def _parameters(self, counts: Counts, limits: tuple[float, float], course: RtCourse) -> dict[str, Value]:
        first, last = map(counts.clock.write, limits)
        parameters: dict[str, Value] = {"file": self.reading.path, "column": counts.name, "from": first, "to": last}
        parameters["window"] = self.window
        if self.serial_interval is not None:
            parameters["serial_interval"] = _spelled(self.serial_interval)
        elif self.disease:
            parameters |= {"disease": self.disease, "serial_interval": DISEASES[self.disease].law}
        else:
            parameters |= profile_values(self.profile.in_effect())
        optional: dict[str, Value | None] = {
            "serial_interval_se": self.serial_stderr or self.serial_interval_se,
            "earlier_cases": None if self.earlier_cases == EARLIER_CASES.default else self.earlier_cases,
            "imported": self.reading.imported,
            "reporting_delay": None if self.reporting_delay is None else _spelled(self.reporting_delay),
        }
        return (
            parameters
            | {"noise": course.noise}
            | {name: value for name, value in optional.items() if value is not None}
        )

    def estimate(self, counts: Counts) -> Result:
        counts = ambiguity.check_reading(counts, self.first, self.last, ambiguity.RT)
        limits = counts.limits(self.first, self.last)
        history = counts.rows(counts.inside(-np.inf, limits[1]))
        delay = Delay(self._delay[0], closing_time(counts)) if self._delay else None
        assumed = Assumed(self.serial, self.window, self.noise, self.serial_stderr, delay, self.earlier_cases)
        course = course_of(history, limits[0], assumed, counts)
        quantities, answer = report.quantities(course, assumed), report.answer(course)
        shown = counts.rows(counts.inside(*limits))
        notes = [
            answer,
            *report.notes(course, assumed),
            *history.flow_notes(),
            *counts.notes,
            *self.serial.notes,
            *(self._delay[1] if self._delay else ()),
        ]
        return Result(
            model="infectivity",
            view="rt",
            parameters=self._parameters(counts, limits, course),
            seed=None,
            replicates=0,
            quantities=quantities,
            charts=[
                charts.r_chart(course),
                charts.counts_chart(shown if len(shown.days) else history, course),
                charts.serial_chart(self.serial),
            ],
            notes=gravest_first(filter(None, notes)),
            metrics=report.metrics(course, list(quantities)),
            opens=0 if len(course.dates) else 1,
            question=report.QUESTION,
            answer=answer,
        )

    def compare(self, series: RegionSeries) -> Result:
        result = compared(series, self.by or "", self.estimate, report.LATEST_R, threshold=1)
        asked = {"noise": self.noise, **window_given(self.first, self.last)}
        return replace(result, parameters={**result.parameters, **asked})

    def result(self) -> Result:
        _ = self.serial, self._delay  # a slip in these is told before a large file is read
        if self.by:
            return self.compare(read_regions(self.reading, self.by))
        counts = read_counts(self.reading, self.first, self.last)
        if counts.measure and not self.reading.is_stored and (self.noise != NOISE.default or self.serial_interval_se):
            flag = "--serial-interval-se" if self.serial_interval_se else "--noise"
            raise InputError(f"{flag} has no effect: the values are {counts.measure}, so R has no interval.")
        return self.estimate(counts)

    def stream(self, session: Session) -> Iterator[Result]:
        return session.watch(self._steps())

    def _steps(self) -> Iterator[Result]:
        yield self.result()


def rt_of(data: object, **options: object) -> Result:
    """Estimate the reproduction number over time, as `epiterm rt` does.

    `data` is a path, an array of daily counts, a pair of times and counts, or a pandas Series or DataFrame.
    `options` are those of `Rt.create`, those for reading a file, and the profile's parameters. `serial_interval` and
    `reporting_delay` are each a law such as "gamma(2.6,1.5)", a file, or the weights of days 0, 1, 2 and so on.
    """
    reading, profile, own = sorted_options(data, options, ("first", "last", *OWN_OPTIONS))
    return Rt.create(reading, profile, **own).result()
