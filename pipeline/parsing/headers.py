"""What column names mean, in English and German."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..base.names import name_key, name_keys


def _keys(words: str) -> set[str]:
    return {key for word in words.split(",") for key in name_keys(word)}


_AXES = {
    "lat": _keys(
        "lat,latitude,breite,breitengrad,geographische breite,geografische breite,geogr breite,"
        "nördliche breite,nördl breite,b,φ,ϕ,phi"
    ),
    "lon": _keys(
        "lon,long,lng,longitude,länge,längengrad,geographische länge,geografische länge,"
        "geogr länge,östliche länge,östl länge,l,λ,lambda"
    ),
    "northing": _keys("northing,north,n,hochwert,hoch,nordwert,nord,abszisse,abscisse,abscissa"),
    "easting": _keys("easting,east,e,rechtswert,rechts,ostwert,ost,ordinate"),
    "southing": _keys("southing,südwert"),
    "westing": _keys("westing,westwert"),
    "x": {"x"},
    "y": {"y"},
}
_AXIS_OF = {key: axis for axis, keys in _AXES.items() for key in keys}
_QUALIFIERS = {
    "degrees": _keys("deg,degree,degrees,grad,d,g,dd,decimal,dezimal,dms,gms"),
    "minutes": _keys("min,minute,minutes,minuten"),
    "seconds": _keys("sec,second,seconds,sek,sekunde,sekunden,s"),
    "hemisphere": _keys("hem,hemi,hemisphere,dir,direction,richtung,ns,ew,n s,e w,ref"),
    "metres": _keys("m,metre,metres,meter,meters"),
    "gon": {"gon"},
    "radians": _keys("rad,radians"),
    "ferro": {
        key
        for east in ("", "ö", "östl", "östlich", "e", "east")
        for of in ("", "v", "von", "of", "from")
        for key in name_keys(f"{east} {of} ferro")
    },
}
_QUALIFIER_OF = {key: meaning for meaning, keys in _QUALIFIERS.items() for key in keys}
_MARKS = {"''": "sec", "°": "deg", "º": "deg", "'": "min", "′": "min", '"': "sec", "″": "sec"}
_REPEAT = re.compile(r" \(\d+\)$")  # how a reader renames the second column of one name

SYSTEM_NAMES = _keys("system,nullpunkt,koordinatensystem,soldner system,system id,system nr")
DISTRICT_NAMES = _keys("district,kreis,landkreis,bezirk")
NORTH_LIKE, EAST_LIKE = ("lat", "northing", "southing"), ("lon", "easting", "westing")


class Meaning(NamedTuple):
    """A coordinate column's axis, and what the rest of its name says, such as "minutes"."""

    axis: str
    qualifier: str | None


def header_key(name: str) -> str:
    """A column name, ready to compare."""
    name = _REPEAT.sub("", name)
    for mark, word in _MARKS.items():
        name = name.replace(mark, f" {word} ")
    return name_key(name)


def meaning_of(name: str) -> Meaning | None:
    """What a name such as "Breite [°]", "lat_min" or "Abszisse x" says, if it names an axis."""
    words = header_key(name).split()
    for cut in range(min(len(words), 3), 0, -1):
        axis, rest = _AXIS_OF.get(" ".join(words[:cut])), words[cut:]
        if axis and rest and (second := _AXIS_OF.get(rest[0])):
            # A word with its symbol: "Breite φ", "x (Hochwert)".
            if axis in ("x", "y"):
                axis, rest = second, rest[1:]
            elif second in (axis, "x", "y"):
                rest = rest[1:]
        tail = " ".join(rest).removeprefix("in ")
        if axis and (not tail or tail in _QUALIFIER_OF):
            qualifier = _QUALIFIER_OF.get(tail)
            is_minutes = qualifier == "metres" and axis in ("lat", "lon") and tail == "m"
            return Meaning(axis, "minutes" if is_minutes and "_" in name else qualifier)
        if axis and tail == "deg min sec":
            return Meaning(axis, None)
    return None


def names_coordinates(cells: Iterable[str]) -> bool:
    """Whether a row names both axes of some pair, and so is a header."""
    axes = {meaning.axis for meaning in map(meaning_of, cells) if meaning}
    return any(axes.issuperset(pair) for pair in [*zip(NORTH_LIKE, EAST_LIKE, strict=True), "xy"])
