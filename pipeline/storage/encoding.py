"""Tell which encoding a text file has, read it as UTF-8, and warn of a guessed code page."""

import codecs
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from ..base.diagnostics import Diagnostic, option, warning
from ..base.errors import InputError
from ..base.guess_log import is_logging_guesses, log_rejected

CHUNK_BYTES = 1 << 21
_SLICE_BYTES = 1 << 15
# UTF-32's come first, since one of them begins like one of UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_IN_1252 = b"\x81\x8d\x8f\x90\x9d"
# An accented Latin or a Greek letter, or a sign such as a dash or a prime, in UTF-8.
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5\xce\xcf][\x80-\xbf]|\xe2[\x80-\x88][\x80-\xbf]")
_UTF8_LETTER_STARTS = b"\xc2\xc3\xc4\xc5\xce\xcf\xe2"  # far quicker to look for than the pattern

# The letters beyond ASCII of each language that cp1252 serves.
_ALPHABETS = [
    set(letters + "µºª")
    for letters in (
        "äöüßé",  # German
        "àâæçéèêëîïôœùûüÿ",  # French
        "àèéìíòóù",  # Italian
        "áéíóúüñ",  # Spanish
        "áâãàçéêíóôõú",  # Portuguese
        "àçèéíïòóúü",  # Catalan
        "æøåéäöóü",  # Danish, Norwegian and Swedish
        "áéíóúýþæöðø",  # Icelandic and Faroese
        "äöõüšž",  # Finnish and Estonian
        "éëïèöü",  # Dutch
    )
]
# A word with a byte beyond ASCII.
_WORD = re.compile(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*")
# Signs that are usual within a word, before it, after it, or on their own.
_PUNCTUATION = re.compile("[’‘´–—·°\xa0\xad…×±]|^[„“‚«‹¿¡§©€]+|[”“»›²³¹®™€¼½¾‰†]+$|^[£¥¶•]$")
# Western letters where no Western word has them, as when Polish or Czech is read as cp1252.
_MISPLACED = re.compile("ñ(?![aeiouáéíóú])|[ìù](?=[a-z])|^[ðñœ][rlcwpnm]|[ae]ò|ø[áí]")
_OTHERS = ("cp1250", "cp1251", "cp1255", "gb18030", "big5", "cp850")
_WORDS_LOOKED_AT = 20_000


def guess_encoding(path: Path, name: str) -> str:
    """Guess a file's encoding: as its start shows, else UTF-8 if all is valid, else cp1252.

    Latin-1 stands in for cp1252 if that lacks a byte. A file that is only partly UTF-8 is refused.
    """
    with path.open("rb") as file:
        start = file.read(4096)
    if encoding := _by_mark(start) or _by_zero_bytes(start):
        return encoding
    try:
        for _ in utf8_chunks(path, "utf-8", name):
            pass
    except InputError:
        log_rejected("encoding", "utf-16", "no byte-order mark, nor zeros in every other byte")
        if is_logging_guesses():
            line = _first_bad_line(path, "utf-8")
            log_rejected("encoding", "utf-8", f"line {line} of {name} is not valid in it")
        # Read as Windows-1252, the UTF-8 part of a mixed file would turn to nonsense.
        if any(map(_has_utf8_line, _chunks(path))):
            log_rejected("encoding", "cp1252", f"other lines of {name} are in UTF-8")
            raise
        return _western_code_page(path, name)
    return "utf-8"


def _by_mark(start: bytes) -> str | None:
    """Give the encoding that a byte-order mark states."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            log_rejected("encoding", "all others", f"a byte-order mark states {encoding}")
            return encoding
    return None


def _by_zero_bytes(start: bytes) -> str | None:
    """Give "utf-16-le" or "utf-16-be" if every other byte is mostly zero; else None.

    That shows UTF-16 without a mark, in which each digit and Latin letter has a zero byte.
    """
    even, odd = start[::2], start[1::2]
    for encoding, high_bytes, low_bytes in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        half = len(high_bytes) / 2
        if high_bytes.count(0) > half and low_bytes.count(0) < half / 10:
            log_rejected("encoding", "utf-8", f"every other byte is zero, as in {encoding}")
            return encoding
    return None


def _western_code_page(path: Path, name: str) -> str:
    """Give cp1252 if it has all the file's bytes, and otherwise Latin-1, which loses none."""
    for chunk in _chunks(path):
        if found := [byte for byte in _NOT_IN_1252 if byte in chunk]:
            first = min(found, key=chunk.index)
            log_rejected("encoding", "cp1252", f"it lacks the byte 0x{first:x} of {name}")
            return "latin-1"
    return "cp1252"


def utf8_chunks(path: Path, encoding: str, name: str) -> Iterator[bytes]:
    """Yield the file's text as UTF-8, without a byte-order mark, a few megabytes at a time.

    Text that is not valid in `encoding` is refused, with its line.
    """
    decoder = codecs.getincrementaldecoder(encoding)()
    for number, chunk in enumerate(_chunks(path)):
        try:
            if encoding == "utf-8":
                text = chunk
                is_within_character = bool(decoder.getstate()[0])
                if is_within_character or not chunk.isascii():
                    _check_chunk(decoder, chunk)
            else:
                text = decoder.decode(chunk, final=not chunk).encode()
        except UnicodeError as error:
            raise InputError(
                f"{name}, line {_first_bad_line(path, encoding)}: this is not {encoding} text "
                f"({_culprit(error)}); save the file as UTF-8, or give its {option('--encoding')}",
                code="wrong_encoding",
            ) from None
        if number == 0:
            text = text.removeprefix(codecs.BOM_UTF8)
        yield text


def _check_chunk(decoder: codecs.IncrementalDecoder, chunk: bytes) -> None:
    """Decode a chunk only to check it, in slices: their text stays in the processor's cache."""
    for start in range(0, max(len(chunk), 1), _SLICE_BYTES):
        decoder.decode(chunk[start : start + _SLICE_BYTES], final=not chunk)


def is_utf8(path: Path, start: int = 0) -> bool:
    """Tell whether a file is valid UTF-8 from a position on."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        file.seek(start)
        try:
            while chunk := file.read(CHUNK_BYTES):
                decoder.decode(chunk)
        except UnicodeError:
            return False
    return True


def _has_utf8_line(chunk: bytes) -> bool:
    """Tell whether some line has a letter in UTF-8, and is valid throughout.

    The whole line must be, since two bytes of Chinese can pass for such a letter.
    """
    if not any(byte in chunk for byte in _UTF8_LETTER_STARTS):
        return False
    lines = chunk.splitlines() if _UTF8_LETTER.search(chunk) else []
    return any(
        _UTF8_LETTER.search(line) and "\ufffd" not in line.decode(errors="replace")
        for line in lines
    )


def _chunks(path: Path) -> Iterator[bytes]:
    """Give the file's bytes in chunks, and then an empty one, which tells a decoder of the end."""
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            yield chunk
    yield b""


def _culprit(error: UnicodeError) -> str:
    """Name the byte that could not be decoded, as "byte 0xfc"; else give the error's text."""
    if isinstance(error, UnicodeDecodeError):
        return f"byte 0x{error.object[error.start : error.start + 1].hex()}"
    return str(error)


def _first_bad_line(path: Path, encoding: str) -> int:
    """Find the number of the first line that is not valid in an encoding."""
    line = 1
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            while (text := file.read(CHUNK_BYTES)) and "\ufffd" not in text:
                line += text.count("\n")
    except UnicodeError:
        return line
    return line + text.partition("\ufffd")[0].count("\n")


def code_page_warnings(path: Path, encoding: str) -> list[Diagnostic]:
    """Warn if text that was guessed to be Windows-1252 seems to be in another code page.

    A list of points has too few words for a statistical detector. So the test is whether any
    Western language spells a word so, and the user is shown how it reads in other code pages.
    """
    if encoding not in ("cp1252", "latin-1"):
        return []
    with path.open("rb") as file:
        chunks = (chunk for chunk in iter(lambda: file.read(1 << 20), b"") if not chunk.isascii())
        words = (found[0] for chunk in chunks for found in _WORD.finditer(chunk))
        distinct = dict.fromkeys(itertools.islice(words, _WORDS_LOOKED_AT))
    odd_words = [word for word in distinct if not _is_western(word.decode(encoding))]
    odd = b" ".join(odd_words[:3])[:60]  # enough to show
    if not odd and encoding == "cp1252":
        return []
    readings = ", ".join(f"{odd.decode(other, 'replace')!r} in {other}" for other in _OTHERS)
    return [
        warning(
            "code_page",
            f"the text was read as {encoding}, but {odd.decode(encoding)!r} looks like another "
            f"code page; it reads {readings}; give the right one with {option('--encoding')}",
        )
    ]


def _is_western(word: str) -> bool:
    """Tell whether one Western language could spell a word so."""
    for part in _PUNCTUATION.split(word):
        letters = {letter for letter in part.lower() if not letter.isascii()}
        has_stray_capital = re.search("[a-zà-ÿ][À-ÖØ-ÞŒŸ]|[À-Þ]{2}[a-zà-ÿ]", part)
        if has_stray_capital or _MISPLACED.search(part.lower()):
            return False
        if not any(letters <= alphabet for alphabet in _ALPHABETS):
            return False
    return True
