"""Reading the files that users write: any common encoding, and YAML within stated limits."""

from __future__ import annotations

import codecs
import itertools
import os
import re
from collections.abc import Iterator
from typing import Any

import yaml

from rpc_ros.errors import InputError

MAX_YAML_BYTES = 2_000_000
MAX_YAML_DEPTH = 20
MAX_YAML_ALIASES = 1_000
MAX_YAML_VALUES = 300_000  # counted with aliases expanded

_BLOCK = 1 << 18  # bytes
_UNKNOWN = "\ufffd"
_GUESSED = re.compile("[^\x00-\x7f\xa0\u2018\u2019\u201c\u201d]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors and spreadsheets put in place of a plain space, minus or quote.
_PLAIN = {"\xa0": " ", "\u202f": " ", "\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_PLAIN |= {"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\r\n": "\n", "\r": "\n"}


def read_text(file: str | os.PathLike[str], max_bytes: int) -> str:
    """Return a text file's content with plain newlines, spaces and minus signs."""
    try:
        with open(os.path.expanduser(file), "rb") as stream:
            too_large = os.fstat(stream.fileno()).st_size > max_bytes
            data = b"" if too_large else stream.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"it is larger than the limit of {max_bytes / 1e6:g} MB")
    return _plain("".join(_decode(iter([data]))))


def read_lines(file: str | os.PathLike[str]) -> Iterator[tuple[str, float]]:
    """Stream a file's lines as `read_text` gives them, each with the share of it that is read."""
    try:
        with open(os.path.expanduser(file), "rb") as stream:
            size, rest = os.fstat(stream.fileno()).st_size or 1, ""
            for text in _decode(iter(lambda: stream.read(_BLOCK), b"")):
                rest += text
                end = len(rest) - rest.endswith("\r")  # its "\n" may be in the next block
                *lines, last = _plain(rest[:end]).split("\n")
                rest, share = last + rest[end:], min(1.0, stream.tell() / size)
                if len(rest) > _BLOCK:
                    raise InputError("it has a line that is too long for a table")
                yield from ((line, share) for line in lines)
            yield rest.replace("\r", ""), 1.0
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None


def _plain(text: str) -> str:
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    return text


def _decode(blocks: Iterator[bytes]) -> Iterator[str]:
    first = next(blocks, b"")
    if first.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("it is a workbook or an archive; save it as plain text or CSV")
    encoding = next((name for mark, name in _MARKS if first.startswith(mark)), None)
    if encoding is None and b"\0" in first[:2]:
        encoding = "utf-16-be" if first[0] == 0 else "utf-16-le"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
    for data, following in itertools.pairwise(itertools.chain([first], blocks, [b""])):
        try:
            text = decoder.decode(data, final=not following)
        except UnicodeDecodeError:
            if encoding:
                raise InputError(f"it is not valid {encoding} text") from None
            # Keys and numbers are ASCII in every legacy code page. Other letters could be anything.
            text = _GUESSED.sub(_UNKNOWN, data.decode("cp1252", errors="replace"))
            decoder.reset()
        if "\0" in text:
            raise InputError("it is not a text file")
        yield text


def read_yaml(file: str | os.PathLike[str]) -> Any:
    """Read a file of one YAML document, as `parse_yaml` does."""
    return parse_yaml(read_text(file, MAX_YAML_BYTES))


def parse_yaml(text: str) -> Any:
    """Read one YAML document, leaving every scalar as text for its field to convert.

    YAML 1.1's own typing would read 010 as 8, 1:30 as 90 and 1e-3 as a string.
    """
    events = yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    builder = _Builder(events)
    try:
        documents = [
            builder.build(next(events), 0)
            for event in events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tab = "\t" in "".join(text.split("\n")[line : line + 1])
        hint = " (indent with spaces, not tabs)" if tab else ""
        raise InputError(f"line {line + 1}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError as error:
        raise InputError("not valid YAML: " + " ".join(str(error).split())) from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise InputError("it holds several YAML documents" if documents else "it is empty")
    return documents[0]


class _Builder:
    """Turns parser events into plain data, and stops at the first limit passed."""

    def __init__(self, events: Iterator[Any]) -> None:
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._aliases = 0
        self._values = 0

    def build(self, event: Any, depth: int) -> Any:
        before = self._values
        self._values += 1
        if depth > MAX_YAML_DEPTH:
            raise _at(event, f"nesting is deeper than the limit of {MAX_YAML_DEPTH} levels")
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if self._values > MAX_YAML_VALUES:
            raise _at(event, f"more values than the limit of {MAX_YAML_VALUES:,}")
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            if _UNKNOWN in event.value:
                raise _at(event, "a value is in an unknown encoding; save the file as UTF-8")
            empty = not event.style and event.value.lower() in ("", "~", "null")
            value = None if empty else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise _at(event, f"alias *{event.anchor} has no finished anchor before it")
        value, size = self._anchors[event.anchor]
        self._aliases += 1
        self._values += size
        if self._aliases > MAX_YAML_ALIASES or self._values > MAX_YAML_VALUES:
            limits = f"{MAX_YAML_ALIASES:,} aliases or {MAX_YAML_VALUES:,} values"
            raise _at(event, f"aliases pass the limit of {limits}")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            key = self.build(event, depth)
            if not isinstance(key, str):
                raise _at(event, "a key must be a plain name")
            if key in result:
                raise _at(event, f"key '{key}' is given twice")
            result[key] = self.build(next(self._events), depth)
            if key == "<<" and not isinstance(result[key], dict):
                raise _at(event, "'<<' takes one mapping")
        return {**result.pop("<<", {}), **result}


def _at(event: Any, problem: str) -> InputError:
    return InputError(f"line {event.start_mark.line + 1}: {problem}")
