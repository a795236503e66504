"""A result beside earlier ones that were pinned: what each is called, and what the difference comes to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from epiterm.core.analyses.fit.fitted import CASES_BY_DRAW, CasesByDraw
from epiterm.core.analyses.with_counts import request_of
from epiterm.core.base.text import grouped, percent, short
from epiterm.core.declare.metrics import SHARE
from epiterm.core.declare.model import Model
from epiterm.core.declare.parameter_types import Value, read_number, spelled_value
from epiterm.core.declare.phrases import in_sentence
from epiterm.core.declare.result import Pin, Result
from epiterm.core.models.answers import LONGEST_QUESTION, amount, capitalised, first_that_fits

MOST_PINS = 4
_LONGEST_NAME = 48
_NOTABLE = 0.05  # the least change worth telling, as a share of the pinned value
# Quantities that count everyone who was ever infected.
_CASES = ("ever_infected", "final_size", "outbreak_size", CASES_BY_DRAW)


def _names(model: Model | None, name: str, value: Value) -> tuple[str, ...]:
    """Ever fuller ways to name a setting. The last tells it from any other."""
    declared = next((each for each in model.parameters if each.name == name), None) if model else None
    if declared is None:
        words = name.replace("_", " ")
        return f"{words} {short(value, 6) if isinstance(value, float) else value}", f"{words} {spelled_value(value)}"
    return *declared.names(value), f"{in_sentence(declared.caption)} {spelled_value(value)}"


def _setting(model: Model | None, name: str, result: Result, everyone: Sequence[Result]) -> str:
    """The briefest name for a result's value of a parameter, in terms that tell all the results' values apart."""
    names = {
        each.parameters[name]: _names(model, name, each.parameters[name])
        for each in everyone
        if name in each.parameters
    }
    for detail in range(max(map(len, names.values()))):
        chosen = {value: ways[min(detail, len(ways) - 1)] for value, ways in names.items()}
        if len(set(chosen.values())) == len(chosen):
            break
    text = chosen[result.parameters[name]]
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def _differences(task: object, result: Result, others: Sequence[Result], everyone: Sequence[Result]) -> str:
    """The settings in which a result differs from any of `others`, led by those that the fewest share."""

    def sharing(name: str) -> int:
        return sum(each.parameters.get(name) == result.parameters[name] for each in everyone)

    request = request_of(task)
    differing = [
        name
        for name, value in result.parameters.items()
        if any(other.parameters.get(name, value) != value for other in others)
    ]
    model = request.model if request else None
    return ", ".join(_setting(model, name, result, everyone) for name in sorted(differing, key=sharing))


def _label(
    task: object, result: Result, others: Sequence[tuple[object, Result]], everyone: Sequence[Result], pinned: bool
) -> str:
    """What a result has that the others have not; empty if there is nothing."""
    differences = _differences(task, result, [each for _, each in others], everyone)
    own, requests = request_of(task), [request for other, _ in others if (request := request_of(other))]
    if own is None or not requests:
        return differences or ("pinned" if pinned else "")
    if any(own.short_name != other.short_name for other in requests):
        return own.short_name
    if differences:
        return differences
    if any(own.source and other.source and own.source.text != other.source.text for other in requests):
        return "earlier file" if pinned else "edited file"
    if any(own.replicates != other.replicates for other in requests):
        return f"{grouped(own.replicates)} runs" if own.replicates else "no runs"
    return f"seed {own.seed}" if own.replicates and any(own.seed != other.seed for other in requests) else ""


def pin_label(pinned_task: object, pinned: Result, task: object, result: Result, fellows: Sequence[Result]) -> str:
    """What the pinned result has that the other has not, as in "no lockdown"; empty if they are the same.

    A label may be cut short, so it leads with what the fewest of the pinned results, `fellows`, share.
    """
    if pinned_task == task:
        return ""
    everyone = [result, pinned, *(each for each in fellows if each is not pinned)]
    return _label(pinned_task, pinned, [(task, result)], everyone, pinned=True)


def labelled(pinned: Sequence[tuple[object, Result]], task: object, result: Result) -> tuple[Pin, ...]:
    """Those of the pinned tasks and their results that differ from this one, each with a label of its own."""

    def is_comparable(other: object, its_result: Result) -> bool:
        both_are_views = request_of(other) and request_of(task)
        return its_result.view == result.view and bool(both_are_views or type(other) is type(task))

    comparable = [pair for pair in pinned if is_comparable(*pair)]
    fellows = [each for _, each in comparable]
    current = _label(task, result, comparable, [result, *fellows], pinned=False) or "now"
    pins: list[Pin] = []
    for pinned_task, pinned_result in comparable:
        label = pin_label(pinned_task, pinned_result, task, result, fellows)
        if label == current or any(pin.label == label for pin in pins):
            label = f"{label} ({len(pins) + 1})"
        if label:
            pins.append(Pin(label, pinned_result, current))
    return tuple(pins)


@dataclass(frozen=True)
class CaseCount:
    people: float
    stderr: float = 0.0


def _cases(result: Result, route: str) -> CaseCount | None:
    """How many were ever infected, by the runs or by the theory."""
    # Beside a chance of extinction, the final size is that of the major outbreaks alone.
    if "extinction_probability" in result.quantities:
        return None
    name = next((each for each in _CASES if each in result.quantities), None)
    value = getattr(result.quantities[name], route) if name else None
    if name is None or value is None:
        return None
    people_each = {SHARE: read_number(result.parameters.get("population")), "people": 1}.get(result.metric(name).unit)
    stderr = result.quantities[name].stderr if route == "simulated" else 0.0
    if people_each is None or stderr is None:
        return None
    return CaseCount(value * people_each, stderr * people_each)


@dataclass(frozen=True)
class Averted:
    """The pinned cases less the current ones. The error is that of two independent samples of runs."""

    people: float
    stderr: float | None  # None where it comes from the theory
    pinned_cases: float
    interval: tuple[float, float] | None = None  # in place of that error: the 95% that a fit's posterior leaves

    @property
    def amount(self) -> str:
        """Without its sign."""
        size = abs(self.people)
        if self.stderr is None or self.interval:
            return grouped(size) if size >= 10 else short(size, 2)
        if 0 < self.stderr < 1:
            return f"{size:.1f} ± {max(self.stderr, 0.1):.1f}"
        return f"{grouped(size)} ± {grouped(self.stderr)}"

    @property
    def is_clear(self) -> bool:
        """Whether it is more than the luck of the runs, and than half a case."""
        if self.interval:
            return max(map(abs, self.interval)) > 0.5
        return abs(self.people) > max(2 * (self.stderr or 0.0), 0.5 if self.stderr is None else 0.0)

    @property
    def signed(self) -> str:
        sign = "−" if self.people < 0 else ""
        route = " in theory" if self.stderr is None else ""
        return f"{sign}{self.amount}{route}{f' ({self._between(1)})' if self.interval else ''}"

    def _between(self, sign: float) -> str:
        ends = sorted(sign * end for end in self.interval or ())
        return " to ".join(f"{'−' if round(end) < 0 else ''}{grouped(abs(end))}" for end in ends)

    def __str__(self) -> str:
        number, size = self.amount, abs(self.people)
        remarks = [percent(size / self.pinned_cases)] if self.pinned_cases else []
        if self.stderr is None:
            remarks.append("in theory")
        if self.interval:
            remarks.append(f"95% interval {self._between(-1 if self.people < 0 else 1)}")
        outcome = "cases averted" if self.people >= 0 else "more cases"
        return f"{number} {outcome} ({', '.join(remarks)})" if remarks else f"{number} {outcome}"


def _averted_by_draw(result: Result, pinned: Result) -> Averted | None:
    now, before = (each.quantities.get(CASES_BY_DRAW) for each in (result, pinned))
    if not (isinstance(now, CasesByDraw) and isinstance(before, CasesByDraw)):
        return None
    difference = before.averted_by(now)
    if difference.estimate is None or difference.low is None or difference.high is None:
        return None
    return Averted(
        difference.estimate, 0.0, before.simulated or before.theory or 0.0, (difference.low, difference.high)
    )


def _have_same_horizon(result: Result, pinned: Result) -> bool:
    """Whether both count cases up to the same time, or both up to the end of their epidemics."""
    if result.horizon is None or pinned.horizon is None:
        return result.parameters.get("horizon") == pinned.parameters.get("horizon")
    return result.horizon.time == pinned.horizon.time or (result.horizon.is_final and pinned.horizon.is_final)


def averted(result: Result, pinned: Result) -> Averted | None:
    """From a fit's draws, or else from the runs, or else from the theory. None unless both count the same people."""
    if result.parameters.get("population") != pinned.parameters.get("population"):
        return None
    if not _have_same_horizon(result, pinned):
        return None
    if by_draw := _averted_by_draw(result, pinned):
        return by_draw
    for route in ("simulated", "theory"):
        now, before = _cases(result, route), _cases(pinned, route)
        if now and before:
            stderr = math.hypot(now.stderr, before.stderr) if route == "simulated" else None
            return Averted(before.people - now.people, stderr, before.people)
    return None


def _format_horizon(result: Result, pins: Sequence[Pin]) -> str:
    """Return " by day T" if any count is truncated at the horizon, where a delayed case counts as averted."""
    if CASES_BY_DRAW in result.quantities:  # each draw of a fit may have its own end
        return ""
    horizons = [result.horizon, *(pin.result.horizon for pin in pins)]
    if truncating_horizon := next((horizon for horizon in horizons if horizon and not horizon.is_final), None):
        return f" by {truncating_horizon}"
    stated_time = read_number(result.parameters.get("horizon"))
    return "" if stated_time is None else f" by time {short(stated_time, 6)}"


def averted_sentences(result: Result, pins: Sequence[Pin]) -> list[str]:
    sentences = []
    for pin in pins:
        if difference := averted(result, pin.result):
            caveat = ", by approximate runs" if result.approximate or pin.result.approximate else ""
            sentences.append(f"{difference}{_format_horizon(result, [pin])} against {pin.label}{caveat}.")
        elif _cases(result, "theory") and not _have_same_horizon(result, pin.result):
            sentences.append("Cases averted are counted against a pin with the same horizon.")
    return list(dict.fromkeys(sentences))


def _on_one_route(name: str, results: Sequence[Result]) -> tuple[list[float], float, str]:
    """A quantity in every result, the error of a difference, and a remark if that is theory beside runs."""
    quantities = [each.quantities.get(name) for each in results]
    for route in ("simulated", "estimate", "exact", "theory"):
        values: list[Any] = [getattr(each, route, None) for each in quantities]
        if None not in values:
            is_measured = route in ("simulated", "estimate")
            errors = [each.stderr or 0.0 for each in quantities if each and route == "simulated"]
            return values, math.hypot(*errors), "" if is_measured else " in theory"
    return [], 0.0, ""


def _telling(result: Result, pins: Sequence[Pin]) -> list[str]:
    """The quantities that every result has, in the order of the table, less those about the fit of the theory."""
    of_fit = {name for each in result.metrics.values() if each.noise for name in (each.name, each.noise)}
    results = [result, *(pin.result for pin in pins)]
    return [name for name in result.quantities if name not in of_fit and _on_one_route(name, results)[0]]


def _change(name: str, result: Result, pinned: Result) -> str:
    """Such as "peak infected falls from 34% to 13%"."""
    (before, now), error, remark = _on_one_route(name, [pinned, result])
    metric = result.metric(name)
    verb = "moves" if name == "peak_time" else "rises" if now > before else "falls"
    if abs(now - before) > 2 * error:
        for digits in (2, 3):
            start, end = amount(before, metric, digits), amount(now, metric, digits)
            if start != end:
                return f"{metric.label} {verb} from {start} to {end}{remark}"
    if abs(now - before) > _NOTABLE * abs(before):
        return f"{metric.label} shows no clear change ({amount(before, metric)} to {amount(now, metric)}{remark})"
    return f"{metric.label} stays near {amount(now, metric)}{remark}"


def _has_moved(name: str, result: Result, pinned: Result) -> bool:
    (before, now), error, _ = _on_one_route(name, [pinned, result])
    return abs(now - before) > max(_NOTABLE * abs(before), 2 * error)


def _is_over(*results: Result) -> bool:
    """Whether each result's `final_size` in theory is within 1% of its `eventual_size`."""
    sizes = ([result.quantities[name].theory or 0.0 for name in ("final_size", "eventual_size")] for result in results)
    return all(final_size >= 0.99 * eventual_size for final_size, eventual_size in sizes)


def _against_one(result: Result, pin: Pin) -> list[str]:
    """The findings, the most important first."""
    difference, names = averted(result, pin.result), _telling(result, [pin])
    if difference is None:
        return [_change(name, result, pin.result) for name in names[:2]]
    cases = f"{difference}{_format_horizon(result, [pin])}" if difference.is_clear else "no clear change in cases"
    others = [name for name in names if name not in (*_CASES, "eventual_size")][:2]
    if "eventual_size" in names and _format_horizon(result, [pin]) and not _is_over(result, pin.result):
        # The horizon counts a delayed case as averted, so the change in the whole epidemic stands beside it.
        return [cases, _change("eventual_size", result, pin.result)]
    # A first quantity that has hardly moved gives way to the second, if that has.
    moved = [name for name in others if _has_moved(name, result, pin.result)]
    return [cases, *(_change(name, result, pin.result) for name in (moved or others)[:1])]


def _against_several(result: Result, pins: Sequence[Pin]) -> list[str]:
    """Ever shorter sentences."""
    differences = [averted(result, pin.result) for pin in pins]
    if all(differences) and any(each.is_clear for each in differences if each):
        subject = f"cases averted{_format_horizon(result, pins)} with {pins[0].current}"
        parts = [f"{each.signed} against {pin.label}" for each, pin in zip(differences, pins, strict=True) if each]
    elif names := [
        name for name in _telling(result, pins) if not (all(differences) and name in (*_CASES, "eventual_size"))
    ]:
        metric, labels = result.metric(names[0]), [pins[0].current, *(pin.label for pin in pins)]
        values, _, remark = _on_one_route(names[0], [result, *(pin.result for pin in pins)])
        subject = f"{metric.label}{remark}"
        parts = [f"{amount(value, metric)} with {label}" for value, label in zip(values, labels, strict=True)]
    else:
        return []
    fewer = [f"{subject}: {'; '.join(parts[:count])}; the table has the rest" for count in range(len(parts) - 1, 0, -1)]
    return [f"{subject}: {'; '.join(parts)}", *fewer]


def compared(result: Result, pins: Sequence[Pin]) -> Result:
    """The result with the comparison as its question and its answer. Without pins it is as it was."""
    if not pins:
        return result
    current = pins[0].current
    if len(pins) > 1:
        sentences = _against_several(result, pins)
    else:
        findings = _against_one(result, pins[0])
        openings = f"{current}, against {pins[0].label}", f"against {pins[0].label}", "against the pin"
        sentences = [
            f"{opening}: {', and '.join(findings[:count])}" for count in (2, 1) for opening in openings if findings
        ]
    if not sentences:
        return result
    is_approximate = result.approximate or any(pin.result.approximate for pin in pins)
    ending = " (approximate runs)." if is_approximate else "."
    question = f"What changes with {current}?"
    if current == "now" or len(question) > LONGEST_QUESTION:
        question = "What has changed since the pin?"
    answer = first_that_fits(*(capitalised(sentence) + ending for sentence in sentences))
    return replace(result, question=question, answer=answer)


def list_averted_rows(result: Result, pins: Sequence[Pin]) -> list[dict[str, object]]:
    """Return a CSV row for each pin against which cases averted can be counted."""
    rows: list[dict[str, object]] = []
    for pin in pins:
        if difference := averted(result, pin.result):
            low, high = difference.interval or (None, None)
            numbers = {"value": difference.people, "stderr": difference.stderr or None, "low": low, "high": high}
            (sentence,) = averted_sentences(result, [pin])
            rows.append({"kind": "averted", "name": "cases", **numbers, "text": sentence, "pin": pin.label})
    return rows
