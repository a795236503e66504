"""Encoding edited text so that the lines that were not edited keep their bytes."""

import codecs
import io
import operator
import re
from collections import defaultdict, deque
from collections.abc import Iterable
from contextlib import suppress
from itertools import takewhile

from epiterm.core.base.errors import InputError
from epiterm.core.tables.formats.decoding import decoded, encoding_of

_LINE_ENDING = re.compile(r"(\r\n|\r|\n)")
_NON_ASCII = re.compile(r"[^\x00-\x7f]")
# Python's utf-16 and utf-32 codecs would write this machine's byte order. The UTF-32 marks start like the UTF-16 ones.
_CODEC_BY_BOM = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def _count_common_prefix(first: Iterable[str], second: Iterable[str]) -> int:
    return sum(1 for _ in takewhile(bool, map(operator.eq, first, second, strict=False)))


def _match_lines(old_lines: list[str], new_lines: list[str]) -> list[int]:
    """Return, for each new line, the index of an equal old line, or else of the one at its position. It is O(lines)."""
    prefix_length = _count_common_prefix(old_lines, new_lines)
    suffix_length = _count_common_prefix(reversed(old_lines[prefix_length:]), reversed(new_lines[prefix_length:]))
    old_end, new_end = len(old_lines) - suffix_length, len(new_lines) - suffix_length
    old_indices: defaultdict[str, deque[int]] = defaultdict(deque)
    for index in range(prefix_length, old_end):
        old_indices[old_lines[index]].append(index)
    middle = [
        candidates.popleft() if (candidates := old_indices[new_lines[index]]) else min(index, len(old_lines) - 1)
        for index in range(prefix_length, new_end)
    ]
    return [*range(prefix_length), *middle, *range(old_end, len(old_lines))]


def _merge_lines(text: str, body: bytes, codec: str) -> str:
    """Return `text` with the line endings of `body`, and with its undecodable bytes on unedited lines."""
    old_lines = _LINE_ENDING.split(body.decode(codec, "replace"))[::2]
    lossless_parts = _LINE_ENDING.split(body.decode(codec, "surrogateescape"))
    lossless_lines, endings = lossless_parts[::2], lossless_parts[1::2]
    endings.append(endings[0] if endings else "\n")
    new_lines = text.split("\n")
    parts = []
    for line, index in zip(new_lines, _match_lines(old_lines, new_lines), strict=True):
        parts += [lossless_lines[index] if line == old_lines[index] else line, endings[index]]
    return "".join(parts[:-1])


def encode_like(original: bytes, text: str) -> bytes:
    """Encode `text` with the encoding, byte-order mark and line endings of `original`.

    The result is UTF-8 if that encoding lacks a newly typed character, or if the text would be read back
    differently: a legacy encoding is detected afresh at each read. Raises InputError if `original` is not text.
    """
    bom = next(filter(original.startswith, _CODEC_BY_BOM), b"")
    codec = _CODEC_BY_BOM.get(bom) or encoding_of(io.BytesIO(original)).name
    body = original.removeprefix(bom)
    merged = _merge_lines(text, body, codec)
    with suppress(UnicodeError, InputError):
        content = bom + merged.encode(codec, "surrogateescape")
        has_same_non_ascii = _NON_ASCII.findall(text) == _NON_ASCII.findall(body.decode(codec, "replace"))
        if has_same_non_ascii or _LINE_ENDING.sub("\n", decoded(content)[0]) == text:
            return content
    return merged.encode(errors="replace")
