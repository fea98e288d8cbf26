"""The parts of a zipped workbook, and a streaming parse of those that are XML."""

from __future__ import annotations

import codecs
import io
import posixpath
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from .sheet import LARGEST_UNPACKED, too_large

#: The bytes that are unpacked and parsed at a time.
_CHUNK = 2**20
#: No real tag has this many bytes. expat starts an unfinished one again with each chunk, in quadratic time.
_LONGEST_TAG = 2**24
#: The bytes that some writers leave unescaped in text, which calamine accepts and expat does not.
_UNRULY = bytes([*range(9), 11, 12, *range(14, 32), ord("&"), *range(128, 256)])
_TO_PLAIN_TEXT = bytes.maketrans(_UNRULY, b"_" * len(_UNRULY))


class Archive:
    """A ZIP file in which a part is found whatever its case and its kind of slash, as calamine finds it."""

    def __init__(self, name: str, content: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        if sum(member.file_size for member in self._zip.infolist()) > LARGEST_UNPACKED:
            raise too_large(name, f"{LARGEST_UNPACKED // 10**6:,} MB unpacked")
        self.parts = {part_name(member.filename): member for member in self._zip.infolist()}

    def read(self, part: str) -> bytes:
        return self._zip.read(self.parts[part])

    def parse(self, part: str, parser: expat.XMLParserType, as_ascii: bool = False) -> None:
        """Feeds a part to the parser. ``as_ascii`` masks other characters, so bad text cannot stop it."""
        with self._zip.open(self.parts[part]) as stream:
            chunk = stream.read(_CHUNK).removeprefix(codecs.BOM_UTF8).lstrip()
            fed = 0
            while chunk:
                if as_ascii:
                    chunk = chunk.translate(_TO_PLAIN_TEXT)
                parser.Parse(chunk)
                fed += len(chunk)
                if fed - parser.CurrentByteIndex > _LONGEST_TAG:
                    raise expat.ExpatError("a tag never ends")
                chunk = stream.read(_CHUNK)
        parser.Parse(b"", True)

    def elements(self, part: str, *kinds: str) -> list[dict[str, str]]:
        """The attributes of a part's elements of those kinds, without prefixes. A missing part has none."""
        found = []

        def start(tag: str, attributes: dict[str, str]) -> None:
            if local_name(tag) in kinds:
                found.append({local_name(name): value for name, value in attributes.items()})

        if part in self.parts:
            self.parse(part, new_parser(start))
        return found


def new_parser(
    start: Callable[[str, dict[str, str]], None], encoding: str | None = None
) -> expat.XMLParserType:
    """A parser that calls ``start`` at each opening tag. It refuses entities, which may expand hugely."""
    parser = expat.ParserCreate(encoding)
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EntityDeclHandler = _refuse_entity
    return parser


def _refuse_entity(*_declaration: object) -> None:
    raise expat.ExpatError("a workbook declares no entities")


def part_name(path: str) -> str:
    """The one spelling under which `Archive` knows a part."""
    return posixpath.normpath(path.replace("\\", "/")).lstrip("/").lower()


def local_name(name: str) -> str:
    """A tag or an attribute without its namespace prefix."""
    return name.rpartition(":")[2]
