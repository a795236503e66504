"""A Parquet file as rows of text, a batch at a time."""

import json
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from epiterm.core.base.errors import InputError, missing_extra
from epiterm.core.tables.columns.cells import cell_text

MARK = b"PAR1"
_BATCH_ROWS = 20_000
_MOST_CELLS = 200_000_000  # a small file may unpack to any size
_WEEKDAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTHS_PER_PERIOD = {"M": 1, "Q": 3, "Y": 12, "A": 12}
_NUMPY_UNITS: dict[str, Any] = {"D": "D", "h": "h", "H": "h", "min": "m", "s": "s"}


def _format_period(ordinal: int, frequency: str) -> str:
    """Format a pandas period, which is stored as the number of periods of its `frequency` since 1970."""
    unit, _, anchor = frequency.partition("-")
    if unit == "W":
        end = 7 * ordinal - 4 + (_WEEKDAYS.index(anchor or "SUN") + 1) % 7
        return f"{np.datetime64(end - 6, 'D')}/{np.datetime64(end, 'D')}"
    if unit in _MONTHS_PER_PERIOD:
        # A fiscal year or quarter is numbered by the year in which it ends.
        month = _MONTHS_PER_PERIOD[unit] * ordinal + _MONTHS.index(anchor or "DEC") - 11
        return str(np.datetime64(month, "M"))
    if unit in _NUMPY_UNITS:
        return str(np.datetime64(ordinal, _NUMPY_UNITS[unit]).astype("datetime64[s]"))
    return f"period {ordinal} of frequency {frequency}"


def _get_period_frequency(field: Any) -> str | None:
    """Return the frequency of a pandas period column. pyarrow resolves that type only if pandas has registered it."""
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return field.type.freq
    metadata = field.metadata or {}
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return json.loads(metadata[b"ARROW:extension:metadata"])["freq"]
    return None


def _format_column(column: Any, field: Any) -> list[str]:
    """Format each distinct value once, since dates and regions repeat."""
    import pyarrow

    frequency = _get_period_frequency(field)
    if isinstance(column, pyarrow.ExtensionArray):
        column = column.storage
    if pyarrow.types.is_nested(column.type):
        return [""] * len(column)
    if pyarrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    coded = column.dictionary_encode(null_encoding="encode")
    texts = [
        _format_period(value, frequency) if frequency and value is not None else cell_text(value)
        for value in coded.dictionary.to_pylist()
    ]
    return [texts[index] for index in coded.indices.to_pylist()]


def _rows(file: Any) -> Iterator[list[str]]:
    import pyarrow

    # pandas keeps an index that has no name under this one.
    yield ["" if name.startswith("__index_level_") else name for name in file.schema_arrow.names]
    try:
        for batch in file.iter_batches(_BATCH_ROWS):
            yield from map(list, zip(*map(_format_column, batch.columns, file.schema_arrow, strict=True), strict=True))
    except (pyarrow.ArrowException, ValueError, OverflowError) as error:
        raise InputError(f"it is a Parquet file that cannot be read ({error}).") from None


def parquet_rows(stream: IO[bytes]) -> tuple[Iterator[list[str]], int]:
    """The header and then the rows, and how many of those there are."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise missing_extra("reading a Parquet file", "parquet") from None
    try:
        file = pyarrow.parquet.ParquetFile(stream)
    except (pyarrow.ArrowException, ValueError) as error:
        raise InputError(f"it is a Parquet file that cannot be read ({error}).") from None
    if file.metadata.num_rows * file.metadata.num_columns > _MOST_CELLS:
        raise InputError(f"it is past the limit of {_MOST_CELLS // 10**6} million cells.")
    return _rows(file), file.metadata.num_rows
