"""Opens a file to import, also in a zip archive, and reads its XML piece by piece.

A file may be far larger than the station in it. So no whole tree is kept: each object is handed to the reader
once it is complete, and is then dropped, like everything that the reader does not need.
"""

import codecs
import re
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import IO, TypeAlias

from lxml import etree

from efes_sim.base.files.errors import describe
from efes_sim.base.files.source import wide_encoding
from efes_sim.railway.importers.plan import SPLIT_IT, Origin, UnreadableError

Element: TypeAlias = etree._Element

MEBIBYTE = 2**20
LARGEST_FILE = 512 * MEBIBYTE
MOST_OBJECTS = 500_000
KNOWN_FORMATS = "efes-sim reads PlanPro 1.9 and 1.10, railML 2 and 3, and RailJSON."

_LARGEST_OBJECT = 8 * MEBIBYTE
_CHUNK = 128 * 1024
# The parser keeps the line of an element in 16 bits.
_UNKNOWN_LINE = 65_535
_MOST_KINDS_NAMED = 500
_PACKED_SUFFIXES = (".xml", ".ppxml", ".railml", ".json")
_DECLARATION = re.compile(rb"\A(\s*)(<\?xml\s[^>]*>)")
_WIDE_DECLARED = re.compile(rb"""encoding\s*=\s*["']utf-?(16|32)""", re.IGNORECASE)
_PARSER_JARGON = re.compile(r"^xml\w+: |,? (use|try) XML_PARSE_HUGE.*|, line \d+, column \d+$")


@contextmanager
def open_chunks(path: Path) -> Iterator[Iterator[bytes]]:
    """Give the content in pieces, unpacked and without a byte order mark. UTF-16 comes as UTF-8."""
    with ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(raw := path.open("rb"))
        _check_size(path.stat().st_size, "this file has")
        try:
            if raw.peek(2).startswith(b"PK"):
                archive = stack.enter_context(zipfile.ZipFile(file))
                file = stack.enter_context(archive.open(_content_of(archive)))
            yield _as_narrow_text(_within_limit(file))
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise UnreadableError(f"this zip archive is damaged: {error}\nExport or copy it again.") from None
        except UnicodeDecodeError as error:
            raise UnreadableError(f"this is not valid {error.encoding.upper()}\nSave it in UTF-8.") from None


def _check_size(size: int, what: str) -> None:
    if size > LARGEST_FILE:
        raise UnreadableError(f"the limit is {LARGEST_FILE // MEBIBYTE} MiB, and {what} more\n{SPLIT_IT}")


def check_objects(count: int) -> None:
    if count > MOST_OBJECTS:
        raise UnreadableError(f"the limit is {MOST_OBJECTS:,} objects, and this file has more\n{SPLIT_IT}")


def _content_of(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    named = [(re.split(r"[/\\]", each.filename)[-1].casefold(), each) for each in archive.infolist()]
    members = [each for name, each in named if name == "content.xml"] or [
        each for name, each in named if name.endswith(_PACKED_SUFFIXES) and not name.startswith(".")
    ]
    if len(members) != 1:
        found = "several files that could be the plan" if members else "no content.xml"
        raise UnreadableError(f"this zip archive has {found}\nUnpack it, and name the file to import.")
    member = members[0]
    _check_size(member.file_size, f"the unpacked {describe(member.filename)} has")
    # Python unpacks the other methods with no bound on memory.
    if member.flag_bits & 1 or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableError("this zip archive is encrypted, or packed in a rare way\nUnpack it first.")
    return member


def _within_limit(file: IO[bytes]) -> Iterator[bytes]:
    """A pipe does not tell its size beforehand."""
    size = 0
    for chunk in iter(partial(file.read, _CHUNK), b""):
        size += len(chunk)
        _check_size(size, "this file has")
        yield chunk


def _as_narrow_text(chunks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(chunks, b"")
    if encoding := wide_encoding(first):
        chunks = (text.encode() for text in codecs.iterdecode(chain([first], chunks), encoding))
        first = next(chunks, b"")
    yield first.removeprefix(codecs.BOM_UTF8)
    yield from chunks


@lru_cache(maxsize=2048)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]


def tag_of(element: Element) -> str:
    """Return the name of an element without its namespace, which differs from tool to tool."""
    return _local_name(str(element.tag))


def origin_of(element: Element, name: str | None = None) -> Origin:
    line = element.sourceline
    name = name or element.get("id") or element.get("name") or ""
    return Origin(tag_of(element), name, line if line and line < _UNKNOWN_LINE else None)


def children(element: Element, *tags: str) -> list[Element]:
    return [child for child in element if tag_of(child) in tags]


def child(element: Element, *path: str) -> Element | None:
    """Return the first element along a path of names."""
    return element.find("/".join(f"{{*}}{tag}" for tag in path))


def is_true(text: str | None) -> bool:
    return text is not None and text.strip().casefold() in ("true", "1")


class XmlFile:
    """An XML document that is read once, from start to end. No entity is expanded, and nothing is fetched."""

    def __init__(self, first: bytes, rest: Iterator[bytes]) -> None:
        # Blanks before the declaration are ill-formed. Behind it, they keep the line numbers right.
        first = _DECLARATION.sub(rb"\2\1", first)
        declaration = _DECLARATION.match(first)
        self._encoding = "utf-8" if declaration and _WIDE_DECLARED.search(declaration[2]) else None
        self._chunks = chain([first], rest)
        self.root = self._read_root(first)
        """The root element, without its content."""
        self.passed_over: set[str] = set()
        """The names of the elements that stood in a group, and were neither a group nor an object."""

    def _parser(self, root_tag: str | None = None) -> etree.XMLPullParser:
        # An attachment in a PlanPro file can be longer than the usual limit for one text.
        return etree.XMLPullParser(
            ("start",),
            tag=root_tag,
            encoding=self._encoding,
            resolve_entities=False,
            no_network=True,
            remove_blank_text=True,
            remove_comments=True,
            remove_pis=True,
            collect_ids=False,
            huge_tree=root_tag is not None,
        )

    def _read_root(self, first: bytes) -> Element:
        parser = self._parser()
        with _explaining_syntax(parser):
            for line in re.findall(rb"[^>]*>?", first):
                parser.feed(line)
                for _, root in parser.read_events():
                    assert isinstance(root, etree._Element)
                    info = root.getroottree().docinfo
                    if info.system_url or (info.internalDTD is not None and info.internalDTD.entities()):
                        raise UnreadableError(
                            "the DOCTYPE of this file may declare entities, and these are never expanded\n"
                            "Write their values in place, and remove the DOCTYPE."
                        )
                    return root
        raise UnreadableError(f"no XML element begins in the first {_CHUNK // 1024} KiB\n{KNOWN_FORMATS}")

    def objects(self, groups: Collection[str], wanted: Collection[str]) -> Iterator[Element]:
        """Yield the wanted elements that stand in the root, or in groups within groups in it.

        Each is whole, and its ancestors have their attributes. It is valid until the next one is asked for.
        """
        parser = self._parser(f"{{*}}{tag_of(self.root)}")
        cutter = _Cutter(groups, wanted, self.passed_over)
        root: Element | None = None
        with _explaining_syntax(parser):
            for chunk in self._chunks:
                parser.feed(chunk)
                for _, started in parser.read_events():
                    assert isinstance(started, etree._Element)
                    root = started if root is None else root
                if root is not None:
                    yield from cutter.cut(root, is_open=True)
            yield from cutter.cut(parser.close(), is_open=False)


@contextmanager
def _explaining_syntax(parser: etree.XMLPullParser) -> Iterator[None]:
    try:
        yield
    except etree.XMLSyntaxError as error:
        first = next(iter(parser.feed_error_log.filter_from_errors()), None)
        if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
            raise MemoryError from None
        line, words = (first.line, first.message) if first else (error.lineno, error.msg)
        reason = _PARSER_JARGON.sub("", " ".join(words.split()))[:200]
        hint = "Export the file again, or mend that line."
        raise UnreadableError(f"the XML is broken in line {line}: {reason}\n{hint}") from None


class _Cutter:
    """Takes what is complete out of a tree that is still growing."""

    def __init__(self, groups: Collection[str], wanted: Collection[str], passed_over: set[str]) -> None:
        self._groups = groups
        self._wanted = wanted
        self._passed_over = passed_over
        self._count = 0
        # The object that is being parsed, and how many bytes that has taken so far.
        self._growing: Element | None = None
        self._size = 0

    def cut(self, group: Element, *, is_open: bool, depth: int = 0) -> Iterator[Element]:
        """The last child of an open element may be incomplete, so it stays."""
        last = group[-1] if is_open and len(group) else None
        for element in group.iterchildren("*"):
            tag = tag_of(element)
            if tag in self._groups and depth < len(self._groups):
                yield from self.cut(element, is_open=element is last, depth=depth + 1)
            elif element is last and tag in self._wanted:
                self._watch(element)
            elif element is last:
                _drop_content(element)
            elif tag in self._wanted:
                self._count += 1
                check_objects(self._count)
                yield element
            elif len(self._passed_over) < _MOST_KINDS_NAMED:
                self._passed_over.add(tag)
        if is_open:
            _keep_last(group)

    def _watch(self, element: Element) -> None:
        self._size = self._size + _CHUNK if element is self._growing else 0
        self._growing = element
        if self._size > _LARGEST_OBJECT:
            origin_of(element).refuse(f"is larger than the limit of {_LARGEST_OBJECT // MEBIBYTE} MiB")


def _keep_last(element: Element) -> None:
    """No text may stay either, since the parser would add to it by a length that it has remembered."""
    del element[:-1]
    element.text = None
    for last in element:
        last.tail = None


def _drop_content(element: Element) -> None:
    _keep_last(element)
    while len(element):
        element = element[0]
        _keep_last(element)
