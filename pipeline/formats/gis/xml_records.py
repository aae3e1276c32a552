"""Read the records of an XML file one by one, in flat memory.

expat opens nothing that a document names, and entities are refused outright. Prefixes of names are
dropped rather than resolved, since many files use one that they never declare. Only GPX's
extensions keep theirs, which is part of their columns' names.
"""

import codecs
import functools
import re
from collections.abc import Collection, Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...base.errors import InputError
from ..catalogue import InputFile
from ..unsupported import damaged, misnamed, wrong_encoding

_CHUNK_BYTES = 1 << 16
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")

Record = tuple[Element, list[Element]]  # an element, and those around it from the root inwards


def xml_records(
    stream: IO[bytes], file: InputFile, root: str, tags: Collection[str]
) -> Iterator[Record]:
    """Yield each complete element that has one of the `tags`, with the list of its ancestors.

    It is then dropped from the tree. A file is refused if its root element is not `root`, or if it
    declares entities.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()
    around: list[Element] = []
    complete: list[Record] = []

    def start_root(name: str, attributes: dict[str, str]) -> None:
        """Refuse a first element that is not `root`; else open it, and hand over to `start`."""
        if _local_name(name) != root:
            raise misnamed(file.name, root.upper())
        parser.StartElementHandler = start
        start(name, attributes)

    def start(name: str, attributes: dict[str, str]) -> None:
        """Open an element, and drop its prefix unless it stands directly in `extensions`."""
        is_extension = around and around[-1].tag == "extensions"
        around.append(builder.start(name if is_extension else _local_name(name), attributes))

    def end(name: str) -> None:
        """Close an element; if it has one of the `tags`, move it from the tree to `complete`."""
        element = around.pop()
        builder.end(element.tag)
        if element.tag in tags and around:
            parent = around[-1]
            del parent[-1]  # its last child is this element
            complete.append((element, around.copy()))

    def refuse_entity(*_: Any) -> None:
        raise InputError(
            f"{file.name} declares XML entities, which can name other files, and soldner fetches "
            "nothing; export it again without them",
            code="damaged_file",
        )

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start_root, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse_entity
    try:
        for text in _decoded(stream, file):
            parser.Parse(text)
            yield from complete
            complete.clear()
        parser.Parse("", True)
        yield from complete
    except expat.ExpatError as error:
        raise damaged(file.name, str(error)) from None


@functools.lru_cache(maxsize=1024)
def _local_name(name: str) -> str:
    return name.rpartition(":")[2]


def _decoded(stream: IO[bytes], file: InputFile) -> Iterator[str]:
    """Decode the file in chunks, by `--encoding` or else as it declares."""
    chunk = stream.read(_CHUNK_BYTES)
    declared = _DECLARED_ENCODING.match(chunk)
    encoding = declared[1].decode() if declared else "utf-8"
    if chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif encoding.lower() == "utf-16":  # it cannot be, since the declaration was read as ASCII
        encoding = "utf-8"
    encoding = file.options.encoding or encoding
    try:
        "".encode(encoding)  # refuses a codec that is not for text
        decoder = codecs.getincrementaldecoder(encoding)()
        yield decoder.decode(chunk).lstrip("\ufeff \t\r\n")
        while chunk := stream.read(_CHUNK_BYTES):
            yield decoder.decode(chunk)
    except (UnicodeError, LookupError):
        raise wrong_encoding(file.name, encoding) from None


def leaves(element: Element) -> Iterator[Element]:
    """Give the innermost elements that hold text, which may be the element itself."""
    return (inner for inner in element.iter() if not len(inner) and (inner.text or "").strip())


def put(values: dict[str, Any], key: str, value: Any) -> None:
    """Store a value under `key`, or under "key (2)", "key (3)" and so on if that is taken."""
    free, repeat = key, 1
    while free in values:
        repeat += 1
        free = f"{key} ({repeat})"
    values[free] = value
