"""The result that Python programs get, which can also become a table, a dataset or a picture."""

import base64
import io
from dataclasses import dataclass, field, fields
from functools import partial
from html import escape
from typing import Any

from epiterm.core.base.errors import MissingExtra
from epiterm.core.base.text import plain
from epiterm.core.declare import result as declared
from epiterm.core.declare.charts import Chart, chart_index
from epiterm.core.declare.notes import Caveat, gravest_first
from epiterm.core.output.answer import answer_of
from epiterm.core.output.data_frames import as_pandas, as_xarray, draws_as_xarray, optional
from epiterm.core.output.draws import Draws, ResultWithDraws
from epiterm.core.output.runs import Runs
from epiterm.core.output.table import provenance, quantity_table, region_table, sweep_table

_MOST_ROWS = 60
_NOTEBOOK_DPI = 72


def _text(words: str) -> str:
    # Jupyter reads what stands between two dollar signs as mathematics, unless they are in separate elements.
    return escape(plain(words)).replace("$", "<span>$</span>")


def _html_table(rows: list[list[str]]) -> str:
    def row(cells: list[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"

    if not rows:
        return ""
    header, *body = rows
    more = f"<p>and {len(body) - _MOST_ROWS} more rows: to_pandas() has them all</p>" if len(body) > _MOST_ROWS else ""
    return f"<table>{row(header, 'th')}{''.join(row(cells, 'td') for cells in body[:_MOST_ROWS])}</table>{more}"


def _png(figure: Any) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=_NOTEBOOK_DPI)
    return content.getvalue()


@dataclass(frozen=True)
class Result(declared.Result):
    """Has the JSON's keys as attributes. Where a method takes `chart`, it counts from 1."""

    runs: Runs | None = field(default=None, repr=False)  # from `simulate`
    draws: Draws | None = field(default=None, repr=False, compare=False)  # from an exact `fit`

    @classmethod
    def of(cls, result: declared.Result, runs: Runs | None = None) -> Result:
        members = {each.name: getattr(result, each.name) for each in fields(declared.Result)}
        return cls(**members, runs=runs, draws=result.draws if isinstance(result, ResultWithDraws) else None)

    def _chart(self, number: int | None) -> Chart | None:
        return None if number is None else self.charts[chart_index(self.charts, number)]

    def to_pandas(self, chart: int | None = None) -> Any:
        """A row for each quantity, sweep cell, run and time, or R(t) window; with `chart`, for each point of that."""
        return as_pandas(self, self.runs, self._chart(chart))

    def to_xarray(self, chart: int | None = None) -> Any:
        """The same numbers as `to_pandas`, over their own dimensions; but of an exact fit, its draws, for ArviZ."""
        if self.draws is not None and chart is None:
            return draws_as_xarray(self, self.draws)
        return as_xarray(self, self.runs, self._chart(chart))

    def plot(self, chart: int | None = None) -> Any:
        """A matplotlib Figure of the chart that opens, or of another."""
        optional("matplotlib", "export", "plot()")
        from epiterm.core.output.pictures.picture import figure

        drawn: Any = figure(self, () if chart is None else [chart_index(self.charts, chart)])
        drawn._repr_png_ = partial(_png, drawn)  # Jupyter shows a figure by itself only once pyplot is in use
        return drawn

    def _html_picture(self) -> str:
        try:
            encoded = base64.b64encode(_png(self.plot())).decode()
        except MissingExtra as missing:
            return f"<p>{_text(str(missing))}</p>"
        return f'<img alt="{escape(plain(self.charts[self.opens].title))}" src="data:image/png;base64,{encoded}">'

    def _repr_html_(self) -> str:
        answer = answer_of(self)
        notes = [
            f"<li><b>{_text(note)}</b></li>" if isinstance(note, Caveat) else f"<li>{_text(note)}</li>"
            for note in gravest_first(self.notes)
            if note != answer
        ]
        table = quantity_table(self) or sweep_table(self) or region_table(self)
        parts = [
            f"<h4>{_text(self.question)}</h4>" if self.question else "",
            f"<p><b>{_text(answer)}</b></p>" if answer else "",
            f"<p>{_text(self.verdict.text)}</p>" if self.verdict else "",
            _html_table(table or (self.runs.head() if self.runs else [])),
            self._html_picture() if self.charts else "",
            f"<ul>{''.join(notes)}</ul>",
            f"<p><small>{_text(provenance(self))}</small></p>",
        ]
        return f"<div>{''.join(parts)}</div>"
