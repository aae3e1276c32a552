"""Compare names as people mean them: in any letter case and any spelling of umlauts."""

import re
import unicodedata

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
# A whole number, with the zeros that a spreadsheet drops or adds. polars reads this pattern too.
PADDED_NUMBER = r"^0*([0-9]+?)(?:[.,]0+)?$"
_GAPS = re.compile(r"(?<=.)[\W_]+")  # not at the start, where it may be a sign


def unpadded(id: str) -> str:
    """Give an id without the zeros around a whole number: "007" and "7.0" give "7", "07a" stays."""
    return re.sub(PADDED_NUMBER, r"\1", id)


def name_key(value: object) -> str:
    """Give the form under which a value is looked up: 18, "018" and "18.0" all give "18"."""
    return _key(str(value), _UMLAUTS)


def name_keys(name: object) -> set[str]:
    """Give the forms under which a name is filed, so that ü is found as ü, ue and u."""
    return {name_key(name), _key(str(name), {})}


def _key(text: str, umlauts: dict[int, str]) -> str:
    """Fold letter case, accents and punctuation, after spelling out the given umlauts."""
    text = text.strip().casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(umlauts)
        text = "".join(
            c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
        )
    return _GAPS.sub(" ", unpadded(text)).strip()
