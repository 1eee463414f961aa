"""Values at a path in JSON: a whole file, JSON lines, or JSON among the lines of a log."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain, islice
from typing import Any
from weakref import WeakKeyDictionary

from tunekit.errors import NothingFound, ReadError, did_you_mean
from tunekit.reading.blocks import MEGABYTE, Block, Found, Text
from tunekit.reading.text import fold, quote

LIMIT_IN_FILE = 32 * MEGABYTE
LIMIT_IN_STREAM = 8 * MEGABYTE
"""The size of one document. It is lower for stdout and stderr, which may be huge."""

_SHORT_LINE = 4096
_CUT_OFF = "the JSON is cut off"
_DECODED: WeakKeyDictionary[Block, list[tuple[int, int, Any]]] = WeakKeyDictionary()


class Number(str):
    """A JSON number as it was written, so that no digit is lost and its point is beyond doubt."""


class Twice:
    """Stands for a key that an object gives twice, with different values."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        fields.update({key: Twice() for key, value in pairs if fields[key] != value})
    return fields


DECODER = json.JSONDecoder(
    object_pairs_hook=_object,
    parse_float=Number,
    parse_int=Number,
    parse_constant=Number,
    strict=False,
)
_OBJECT = r"""\{\s*(?:["'}]|//|/\*|\Z)"""
_OPENING = re.compile(rf"{_OBJECT}|\[(?:(?=\s*[\[{{])|(?<![^\n]\[)(?=\s*[-\d\"]))")
_OBJECT_AHEAD = re.compile(rf"[\[\s]*{_OBJECT}")
_RESTART = re.compile(r'^(?:\[\s*|[^\s"{}\[\]][^"{\n]*|\[[^"{\n]*)?\{', re.MULTILINE)
_CONTINUED = re.compile(r"\s*[\]}]|,\s*[\"{\[]")
_END = re.compile(r"\s*\Z")
_INDEX = re.compile(r"-?[0-9]{1,18}")
_BRACKET = re.compile(r"""\[\s*(?:"([^"]*)"|'([^']*)'|(-?\d+|\*))\s*\]""")


class JsonPath:
    """Keys and list indices joined by dots. `listed` lets the path end at a list of values."""

    def __init__(self, source: str, listed: bool, limit: int) -> None:
        self.source, self._listed, self._limit = source, listed, limit
        dotted = _BRACKET.sub(lambda step: "." + "".join(step.groups("")), source)
        self._steps = re.sub(r"^\$?\.|^\$$", "", dotted).split(".")
        self.label = next((s for s in reversed(self._steps) if any(map(str.isalpha, s))), "")
        """The last key of the path."""

    def find(self, log: Text, backwards: bool) -> Iterator[Found]:
        """Raises `ReadError`, saying what there is instead, if no document has the path."""
        absence, any_found = "", False
        for block in log.blocks(backwards, self._limit):
            found, why = self._find_in(block, backwards, log.size)
            absence, any_found = absence or why, any_found or bool(found)
            yield from reversed(found) if backwards else found
        if not any_found:
            kind = NothingFound if log.size <= self._limit else ReadError
            raise kind((absence or "there is no JSON") + self._size_note(log.size))

    def _size_note(self, size: int) -> str:
        return f"; a document may have {self._limit // MEGABYTE} MB" if size > self._limit else ""

    def _find_in(self, block: Block, only_last: bool, size: int) -> tuple[list[Found], str]:
        found: list[Found] = []
        absence = ""
        for start, end, document in _documents_of(block):
            if not block.start <= start < block.end:
                continue
            try:
                values = self._values(document, block, start, end, size)
            except LookupError as error:
                absence = error.args[0] if isinstance(document, dict) or not absence else absence
                continue
            if only_last and values:
                found.clear()
            found += values
        return found, absence

    def _values(self, document: Any, block: Block, start: int, end: int, size: int) -> list[Found]:
        if isinstance(document, ReadError):
            mentions_key = block.text.find(self.label, start, end) >= 0
            if not mentions_key and str(document) != _CUT_OFF:
                return []
            return [Found("", block, start, f"{document}{self._size_note(size)}")]
        position = max(start, block.text.rfind(f'"{self.label}"', start, end))
        values = list(_walk(document, self._steps, self.source))
        if len(values) == 1 and isinstance(values[0], list):
            if len(values[0]) > 1 and not self._listed:
                fault = f"{self.source} is a list; add an index such as {self.source}.0, or `pick`"
                return [Found("", block, position, fault)]
            values = values[0] or [None]
        return [_found(value, self.source, block, position) for value in values]


json_path = lru_cache(maxsize=16384)(JsonPath)


def _documents_of(block: Block) -> Iterable[tuple[int, int, Any]]:
    """The documents, decoded once for all paths. Of a large block, only a single one is kept."""
    if block in _DECODED:
        return _DECODED[block]
    documents = _documents(block.text)
    first = list(islice(documents, 2))
    if len(first) == 2 and len(block.text) > 2 * MEGABYTE:
        return chain(first, documents)
    return _DECODED.setdefault(block, [*first, *documents])


def _documents(text: str) -> Iterator[tuple[int, int, Any]]:
    """Each outermost object or list with its span; a `ReadError` for one that is damaged."""
    position = line_end = 0
    while opening := _OPENING.search(text, position):
        start = opening.start()
        if start >= line_end:
            line_end = text.find("\n", start) % (len(text) + 1)
        document, position = _decode(text, start, line_end)
        if isinstance(document, Exception):
            if not _OBJECT_AHEAD.match(text, start):
                continue
            document = ReadError(describe_damage(document, text, position))
            # What follows the damage is inside the same document, up to an unindented opening.
            restart = _RESTART.search(text, max(start + 1, text.rfind("\n", start, position) + 1))
            position = restart.start() if restart else len(text)
        elif _CONTINUED.match(text, position):
            document = ReadError("the JSON is damaged: only a part of it can be read")
        elif (
            isinstance(document, list) and text[position : position + 80].partition("\n")[0].strip()
        ):
            continue  # The tag of a log line, as in "[1] done".
        yield start, position, document


def _decode(text: str, start: int, line_end: int) -> tuple[Any, int]:
    """The document and its end, or an error and its place."""
    # An error counts the lines before it, so a log full of them is tried a line at a time.
    line = text[start : min(line_end, start + _SHORT_LINE)]
    try:
        try:
            document, length = DECODER.raw_decode(line)
            return document, start + length
        except json.JSONDecodeError as error:
            if error.pos < len(line) < _SHORT_LINE:
                return error, start + max(1, error.pos)
        return DECODER.raw_decode(text, start)
    except json.JSONDecodeError as error:
        return error, max(start + 1, error.pos)
    except RecursionError as error:
        return error, line_end


def describe_damage(error: Exception, text: str, position: int) -> str:
    if not isinstance(error, json.JSONDecodeError):
        return "the JSON is nested too deeply"
    if error.msg.startswith("Unterminated") or _END.match(text, position):
        return _CUT_OFF
    near = text[max(0, position - 20) : position + 20]
    return f"the JSON is not valid ({error.msg.lower()}) near {quote(' '.join(near.split()))}"


def _walk(node: Any, steps: list[str], path: str) -> Iterator[Any]:
    """The values at a path. Raises `LookupError` if there are none."""
    if not steps or steps == [""] or node is None or isinstance(node, Twice):
        yield node
    elif isinstance(node, dict):
        key, rest = _key(node, steps)
        yield from _walk(node[key], rest, path)
    elif not isinstance(node, list):
        raise LookupError(f"{path}: there is a plain value where {steps[0]!r} should be")
    elif steps[0] == "*" and node:
        for item in node:
            yield from _walk(item, steps[1:], path)
    elif _INDEX.fullmatch(steps[0]) and -len(node) <= int(steps[0]) < len(node):
        yield from _walk(node[int(steps[0])], steps[1:], path)
    else:
        raise LookupError(f"{path}: a list of {len(node)} items has no item {steps[0]!r}")


def _key(node: dict[str, Any], steps: list[str]) -> tuple[str, list[str]]:
    """The key that the next steps spell, as keys may hold dots, and the steps that remain."""
    spellings = [(".".join(steps[:n]), steps[n:]) for n in range(len(steps), 0, -1)]
    for key, rest in spellings:
        if key in node:
            return key, rest
    for key, rest in spellings:
        # Not for a single letter, where case often tells two quantities apart: t and T.
        if len(key) > 1 and len(alike := [k for k in node if fold(k) == fold(key)]) == 1:
            return alike[0], rest
    raise LookupError(f"the JSON has no key {steps[0]!r}; {did_you_mean(steps[0], node)}")


def _found(value: Any, path: str, block: Block, position: int) -> Found:
    if isinstance(value, bool):
        return Found(str(value).lower(), block, position)
    if isinstance(value, str):
        return Found(value if isinstance(value, Number) else value.strip(), block, position)
    kind = {dict: "an object", list: "a list", Twice: "given twice"}.get(type(value), "empty")
    return Found("", block, position, f"{path} is {kind}")
