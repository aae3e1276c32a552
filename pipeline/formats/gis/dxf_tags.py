"""Read a DXF file as records: entities, table entries and the header, each with its group codes.

ezdxf's own reader builds the whole drawing in memory, at about a kilobyte an entity. Only a few
kinds of entity matter here, so the records are streamed, and ezdxf supplies the conventions.
"""

import codecs
import mmap
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from ezdxf.lldxf.const import DXFStructureError
from ezdxf.lldxf.encoding import decode_mif_to_unicode
from ezdxf.lldxf.tagger import binary_tags_loader
from ezdxf.tools.codepage import toencoding
from ezdxf.tools.text import caret_decode, fast_plain_mtext

from ...base.diagnostics import option
from ...base.errors import InputError, UsageError
from ...storage.encoding import is_utf8
from .. import limits
from ..catalogue import InputFile
from ..unsupported import damaged, misnamed, not_read

_BINARY_START = b"AutoCAD Binary DXF"
_TEXT_START = re.compile(rb"\s*(?:999\s[^\n]*\n[^\n]*\n?\s*)*0\s+SECTION")
_MARK_ENTITY = re.compile(rb"\n(?:POINT|CIRCLE|INSERT|TEXT|MTEXT|ATTRIB)\r?\n")
_HEAD_BYTES = 1 << 16
_FIRST_IN_UTF8 = "AC1021"  # AutoCAD 2007
_ENTITY, TEXT_VALUE, _MORE_TEXT, _VARIABLE, SUBCLASSES = 0, 1, 3, 9, 100  # group codes
_EMBEDDED, APPLICATIONS = 101, 1001  # these begin an attribute's MTEXT, and a piece of XDATA
_BY_NUMBER = re.compile(r"\\U\+([0-9A-Fa-f]{4})")
_PERCENT_CODE = re.compile(r"(?i)%%([cdpkou%]|[0-9]{3})")
_SYMBOLS = {"c": "Ø", "d": "°", "p": "±", "%": "%"}  # the other letters switch a line on or off


class Record(NamedTuple):
    """Holds an entity, a table's entry or a header variable, with a value for each group code.

    Where a code repeats, its first value counts. Only the pieces of a long text, and the names of
    the subclasses and of XDATA's applications, are joined.
    """

    kind: str
    values: dict[int, Any]


def records_of(file: InputFile) -> Iterator[Record]:
    """Give the records in the order of the file."""
    record = Record("", {})
    try:
        for code, value in _tags(file):
            if code in (_ENTITY, _VARIABLE):
                yield record
                record = Record(value.strip(), {})
                if record.kind == "EOF":
                    break
            elif code == _EMBEDDED and record.kind == "ATTRIB":
                record.values[code] = value
                record.values.pop(TEXT_VALUE, None)  # only the start of the text that follows
            elif code not in record.values:
                record.values[code] = value
            elif code == _MORE_TEXT:
                record.values[code] += value
            elif code in (SUBCLASSES, APPLICATIONS):
                record.values[code] += f":{value}"
    except (InputError, UsageError):
        raise
    except (ValueError, IndexError, DXFStructureError):
        raise damaged(file.name, "its group codes are out of step") from None
    yield record


def too_large(name: str) -> InputError:
    """Word the refusal of a drawing that would not fit into memory."""
    return InputError(
        f"{name} has more than the {limits.DRAWING_MARKS:,} points, blocks, circles and texts that "
        "are the limit for a drawing; export fewer layers, or the points as CSV or GeoPackage",
        code="over_limit",
    )


def _tags(file: InputFile) -> Iterator[tuple[int, Any]]:
    """Yield each group code with its value; refuse a file that is no DXF, or is too large."""
    with file.path.open("rb") as stream:
        head = stream.read(_HEAD_BYTES).removeprefix(codecs.BOM_UTF8)
    if head.startswith(_BINARY_START):
        yield from _binary_tags(file)
        return
    if re.match(rb"AC10[0-9]{2}\0", head):
        raise not_read(file.name, "a DWG drawing", "save it as DXF")
    if not _TEXT_START.match(head):
        raise misnamed(file.name, "DXF")
    with (
        file.path.open("rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        for count, _ in enumerate(_MARK_ENTITY.finditer(content), 1):
            if count > limits.DRAWING_MARKS:
                raise too_large(file.name)
    encoding = file.options.encoding or _encoding(file, head)
    with file.path.open(encoding=encoding, errors="replace") as lines:
        for code in lines:
            if code.strip():
                yield int(code.lstrip("\ufeff")), next(lines, "").removesuffix("\n")


def _binary_tags(file: InputFile) -> Iterator[tuple[int, Any]]:
    """Give each group code of a binary DXF file with its value.

    The whole file is in memory, so a large one is refused. So is `--encoding`.
    """
    if file.options.encoding:
        raise UsageError(
            f"{file.name} is binary DXF, which is read in the encoding that it states; leave "
            f"{option('--encoding')} out, or save it as ASCII DXF",
            code="option_conflict",
        )
    if file.path.stat().st_size > limits.BINARY_DRAWING_BYTES:
        raise too_large(file.name)
    try:
        for tag in binary_tags_loader(file.path.read_bytes(), errors="replace"):
            yield tag.code, tag.value
    except struct.error:
        raise damaged(file.name, "it is cut off") from None


def _encoding(file: InputFile, head: bytes) -> str:
    """Find the encoding that the header implies; without one, UTF-8 if the file allows."""

    def variable(name: bytes) -> str:
        """Give the value of a variable in the DXF header, or "" if it is absent."""
        found = re.search(rb"\$" + name + rb"\s+[0-9]+\s+(\w+)", head)
        return found[1].decode() if found else ""

    code_page = variable(b"DWGCODEPAGE")
    with file.path.open("rb") as stream:
        has_mark = stream.read(3) == codecs.BOM_UTF8
    if variable(b"ACADVER") >= _FIRST_IN_UTF8 or has_mark or code_page.upper().startswith("UTF"):
        return "utf-8"
    if code_page.upper().startswith("DOS8"):
        number = code_page.upper().removeprefix("DOS")
        return f"cp{number}" if number in ("850", "852", "866") else "cp850"
    if code_page:
        return str(toencoding(code_page))
    return "utf-8" if is_utf8(file.path) else "cp1252"


def shown_text(record: Record) -> str:
    """Give the text of a TEXT, ATTRIB or MTEXT as CAD software shows it."""
    text = str(record.values.get(TEXT_VALUE, ""))
    if record.kind == "MTEXT" or _EMBEDDED in record.values:
        # Characters that go by their numbers would pass for codes of formatting.
        whole = unescaped(record.values.get(_MORE_TEXT, "") + text)
        return str(fast_plain_mtext(whole.replace("\\~", " ")))
    if "^" in text:
        text = caret_decode(text)
    if "%%" in text:
        text = _PERCENT_CODE.sub(_symbol, text)
    return unescaped(text)


def _symbol(code: re.Match[str]) -> str:
    """Give the character that a code such as %%d or %%176 stands for; "" for one of formatting."""
    return chr(int(code[1])) if code[1].isdigit() else _SYMBOLS.get(code[1].lower(), "")


def unescaped(text: str) -> str:
    """Decode the numeric escapes by which DXF writes the characters that its code page lacks."""
    if "\\" not in text:
        return text
    text = _BY_NUMBER.sub(lambda found: chr(int(found[1], 16)), decode_mif_to_unicode(text))
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")  # joins surrogates
