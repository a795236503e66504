"""From a file to a graph: its format is told from its first bytes, and never from its name."""

import io
import json
import os
import re
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, lru_cache
from importlib import resources
from itertools import chain
from typing import IO, Any

from epiterm.core.base.errors import InputError, NotHere, missing_extra
from epiterm.core.base.text import listed, quoted
from epiterm.core.models.network import limits
from epiterm.core.models.network.graphs.graph import Graph
from epiterm.core.models.network.notation import SCHOOL, Origin, file_origin
from epiterm.core.models.network.reading import pajek
from epiterm.core.models.network.reading.adjacency import adjacency_listing
from epiterm.core.models.network.reading.edge_list import edge_listing
from epiterm.core.models.network.reading.foreign import refuse_foreign
from epiterm.core.models.network.reading.matrix import matrix_listing, table_matrix
from epiterm.core.models.network.reading.merging import Listing, merged, refuse_past
from epiterm.core.models.network.reading.objects import AttributedGraph, MatrixGraph
from epiterm.core.models.network.reading.rows import Sheet, stored_sheet, text_sheet
from epiterm.core.tables.formats import json_records
from epiterm.core.tables.formats.archives import unpacked
from epiterm.core.tables.formats.decoding import encoding_of
from epiterm.core.tables.formats.source import source_in
from epiterm.core.tables.questions import Question, about

_STORED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1")  # workbooks and Parquet
_MARKUP = {
    "GraphML": re.compile(r"\s*<.*<graphml|\s*<graphml", re.DOTALL),
    "GEXF": re.compile(r"\s*<.*<gexf|\s*<gexf", re.DOTALL),
    "GML": re.compile(r"(?:[^\n]*\n){0,10}?\s*graph\s*\["),
    "node-link JSON": re.compile(r'\s*\{.*"(?:nodes|links)"\s*:\s*\[', re.DOTALL),
}
_GML_EXPONENT = re.compile(r'"[^"]*"|(?<=\s)([+-]?\d+)([eE][+-]?\d+)\b')  # outside strings
_GEXF_NAMESPACE = re.compile(r"https?://(?:www\.)?gexf\.net/1\.([12])(?:draft)?(?=[\"'/ ])")
_MOST_MARKUP_BYTES = 300 * 10**6  # networkx takes some twenty times as much memory


def _parsed(kind: str, text: IO[str]) -> Any:
    try:
        import networkx
    except ImportError:
        raise missing_extra(f"reading {kind}", "network") from None
    content = text.read()
    try:
        if kind == "GML":
            # networkx reads `2e-05` as 2 and a key `e`, since GML requires a decimal point.
            content = _GML_EXPONENT.sub(lambda match: f"{match[1]}.0{match[2]}" if match[1] else match[0], content)
            return networkx.parse_gml(re.sub(r"(?m)^\s*graph\s*\[", "graph [ multigraph 1 ", content, count=1), None)
        if kind == "node-link JSON":
            document = json.loads(content)
            return networkx.node_link_graph(document, edges="links" if "links" in document else "edges")
        content = re.sub(r"^\s*<\?xml[^>]*>", "", content)  # it is text by now, whatever encoding it declares
        if kind == "GraphML":
            return networkx.parse_graphml(content)
        return networkx.read_gexf(io.StringIO(_GEXF_NAMESPACE.sub(r"http://www.gexf.net/1.\1draft", content)))
    except MemoryError:
        raise
    except Exception as error:  # these parsers raise whatever their first wrong step does
        raise InputError(f"it is not valid {kind} ({error}).") from None


def _matrix_market(text: IO[str]) -> Listing:
    from scipy.io import mmread

    content = "%%" + text.read().lstrip("%")  # the Network Repository's files start with only one
    try:
        matrix = mmread(io.StringIO(content), spmatrix=False)
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"it is not a valid Matrix Market file ({error}).") from None
    listing = matrix_listing(matrix, "a Matrix Market file")
    return replace(listing, names=listing.names + 1)


def _refuse_columns(columns: str, description: str) -> None:
    if columns != "auto":
        raise InputError(f"columns {quoted(columns)} does not apply: {description} has no columns to choose.")


def _of_table(sheet: Sheet, columns: str) -> Listing:
    if columns != "auto":
        return edge_listing(sheet, columns)
    return table_matrix(sheet) or adjacency_listing(sheet) or edge_listing(sheet, columns)


def _of_stored(file: IO[bytes], columns: str, stack: ExitStack) -> Listing:
    source = source_in(file, limits.FILE_BYTES, None, None, stack)
    if sheets := source.candidate_sheets:
        names = listed([quoted(name) for name in sheets[:8]], "and")
        raise InputError(f"several sheets hold a table: {names}. Hide the others, or save one as CSV.")
    return _of_table(stored_sheet(source.description, chain.from_iterable(source.chunks)), columns)


def _of_text(file: IO[bytes], size: int, name: str, columns: str, stack: ExitStack) -> Listing:
    if size > 4 * limits.ROWS:
        refuse_past(sum(block.count(b"\n") for block in iter(lambda: file.read(2**24), b"")), limits.ROWS, "rows")
    encoding = encoding_of(file)
    file.seek(0)
    text = stack.enter_context(io.TextIOWrapper(file, encoding.codec, errors="replace"))
    start = text.read(20_000)
    text.seek(0)
    markup = next((kind for kind, pattern in _MARKUP.items() if pattern.match(start)), None)
    if pajek.START.match(start):
        _refuse_columns(columns, "a Pajek file")
        listing = pajek.pajek_listing(text)
    elif start.startswith(("%%MatrixMarket", "%MatrixMarket")):
        _refuse_columns(columns, "a Matrix Market file")
        listing = _matrix_market(text)
    elif markup:
        if size > _MOST_MARKUP_BYTES:
            raise InputError(f"it is past the limit of {_MOST_MARKUP_BYTES // 10**6} MB for {markup}: list its edges.")
        listing = AttributedGraph.from_networkx(_parsed(markup, text)).build_listing(markup, columns)
    elif json_records.START.match(start):
        listing = _of_stored(file, columns, stack)
    else:
        refuse_foreign(start)
        listing = _of_table(text_sheet(text, str(encoding)), columns)
    return replace(listing, notes=[*listing.notes, *encoding.notes(quoted(name, 200), "save it as UTF-8")])


def _listing(packed: IO[bytes], name: str, columns: str, stack: ExitStack) -> Listing:
    try:
        file, packing, _ = unpacked(packed, limits.FILE_BYTES, None, stack)
    except Question as several:
        raise InputError(f"{several.problem} Unpack the one that you want.") from None
    size = file.seek(0, os.SEEK_END)
    if size == 0:
        raise InputError("it is empty.")
    if size > limits.FILE_BYTES:
        raise InputError(f"once unpacked, it is past the limit of {limits.FILE_BYTES / 1e9:g} GB.")
    file.seek(0)
    is_stored = file.read(4) in _STORED
    file.seek(0)
    listing = _of_stored(file, columns, stack) if is_stored else _of_text(file, size, name, columns, stack)
    return replace(listing, how=f"{listing.how} (packed with {packing})") if packing else listing


def file_bytes(origin: Origin) -> int:
    if origin.content is not None:
        return len(origin.content)
    try:
        return os.path.getsize(origin.path)
    except OSError as error:
        raise NotHere(f"cannot read {quoted(origin.name, 200)}: {error.strerror}.") from None


def _opened(origin: Origin) -> IO[bytes]:
    if origin.content is not None:
        return io.BytesIO(origin.content)
    file_bytes(origin)
    if file_origin(origin.path).checksum != origin.checksum:
        raise NotHere(f"{quoted(origin.name, 200)} has changed since it was chosen: choose it again.")
    return open(origin.path, "rb")


@lru_cache(2)
def given_graph(origin: Origin, columns: str) -> Graph:
    if isinstance(origin.graph, AttributedGraph):
        return merged(origin.graph.build_listing("it stands", columns), origin.name)
    if isinstance(origin.graph, MatrixGraph):
        _refuse_columns(columns, "a matrix")
        return origin.graph.graph
    if origin.graph is not None:  # from a scenario, which holds the edges that its `columns` selected
        return origin.graph
    with ExitStack() as stack:
        file = stack.enter_context(_opened(origin))
        try:
            return merged(_listing(file, origin.name, columns, stack), origin.name)
        except (InputError, UnicodeError, OSError) as error:
            raise about(quoted(origin.name, 200), error) from None


@cache
def school() -> Graph:
    content = resources.files("epiterm.core.models.network").joinpath("school.csv").read_bytes()
    graph = given_graph(Origin(SCHOOL, "", content=content), "auto")
    made_up = f"The school is made up: {graph.people} pupils and teachers, with their minutes together on a usual day."
    return replace(graph, notes=(made_up,), is_made_up=True)
