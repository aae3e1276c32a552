"""Compare names as people mean them: in any letter case and any spelling of umlauts."""

import re
import unicodedata

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(?:[.,]0+)?")
_GAPS = re.compile(r"(?<=.)[\W_]+")


def name_key(value: object) -> str:
    """The form under which a value is looked up. 18, "018" and "18.0" all give "18"."""
    return _key(str(value), _UMLAUTS)


def name_keys(name: object) -> set[str]:
    """The forms under which a name is filed: ü is found as ü, ue and u."""
    return {name_key(name), _key(str(name), {})}


def _key(text: str, umlauts: dict[int, str]) -> str:
    text = text.strip().casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(umlauts)
        text = "".join(
            c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)
        )
    if number := _WHOLE_NUMBER.fullmatch(text):
        return number[1]
    return _GAPS.sub(" ", text).strip()
