"""Notice text that is not Windows-1252, although it can be read as that.

A list of points has too few words for a statistical detector. So the test is whether any Western
language spells a word so, and the user is shown how the word reads in other code pages.
"""

import itertools
import re
from pathlib import Path

_ALPHABETS = [
    set(letters + "µºª")
    for letters in (
        "äöüßé",
        "àâæçéèêëîïôœùûüÿ",
        "àèéìíòóù",
        "áéíóúüñ",
        "áâãàçéêíóôõú",
        "àçèéíïòóúü",
        "æøåéäöóü",
        "áéíóúýþæöðø",
        "äöõüšž",
        "éëïèöü",
    )
]
_WORD = re.compile(rb"[A-Za-z\x80-\xff]*[\x80-\xff][A-Za-z\x80-\xff]*")
_PUNCTUATION = re.compile("[’‘´–—·°\xa0\xad…×±]|^[„“‚«‹¿¡§©€]+|[”“»›²³¹®™€¼½¾‰†]+$|^[£¥¶•]$")
_MISPLACED = re.compile("ñ(?![aeiouáéíóú])|[ìù](?=[a-z])|^[ðñœ][rlcwpnm]|[ae]ò|ø[áí]")
_OTHERS = ("cp1250", "cp1251", "cp1255", "gb18030", "big5", "cp850")
_WORDS_LOOKED_AT = 20_000


def code_page_doubts(path: Path, encoding: str) -> list[str]:
    """A warning, if text that was guessed to be Western seems not to be."""
    if encoding not in ("cp1252", "latin-1"):
        return []
    with path.open("rb") as file:
        chunks = (chunk for chunk in iter(lambda: file.read(1 << 20), b"") if not chunk.isascii())
        words = (found[0] for chunk in chunks for found in _WORD.finditer(chunk))
        distinct = dict.fromkeys(itertools.islice(words, _WORDS_LOOKED_AT))
    odd = b" ".join([word for word in distinct if not _is_western(word.decode(encoding))][:3])[:60]
    if not odd and encoding == "cp1252":
        return []
    readings = ", ".join(f"{odd.decode(other, 'replace')!r} in {other}" for other in _OTHERS)
    return [
        f"the text was read as {encoding}, but {odd.decode(encoding)!r} looks like another code "
        f"page; it reads {readings}; give the right one with --encoding"
    ]


def _is_western(word: str) -> bool:
    for part in _PUNCTUATION.split(word):
        letters = {letter for letter in part.lower() if not letter.isascii()}
        has_stray_capital = re.search("[a-zà-ÿ][À-ÖØ-ÞŒŸ]|[À-Þ]{2}[a-zà-ÿ]", part)
        if has_stray_capital or _MISPLACED.search(part.lower()):
            return False
        if not any(letters <= alphabet for alphabet in _ALPHABETS):
            return False
    return True
