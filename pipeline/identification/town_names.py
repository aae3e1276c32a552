"""Match the names of a list's points to towns. Trig points are called after their villages."""

import math
from typing import NamedTuple

import numpy as np
import polars as pl

from ..crs import gazetteer
from ..crs.gazetteer import Town
from ..kernels.ellipsoid import parallel_share, wrapped
from ..kernels.native import Floats, Integers

_LONGEST_NAME = 4  # words
_SHORTEST_NAME = 4  # letters; shorter words are abbreviations, unless they are the whole name
_ROWS_A_NAME = 5  # a name that fills a whole column says no more than one in a few rows
_MOST_TOWNS = 60  # of one name; a commoner name says nothing
_VILLAGE_RADIUS = 3000.0  # metres from a village within which a point may carry its name
_REGION = 1.0  # degrees
_NEARLY_AS_GOOD = 0.7
_MOST_REGIONS = 3


class NameMatches(NamedTuple):
    """Lists every pair of a row and a town whose name that row holds. Most pairs are far apart."""

    rows: Integers
    keys: list[str]
    towns: list[Town]
    lat: Floats
    lon: Floats
    radius: Floats  # metres within which the row's point agrees with the town
    total: int  # how many different names the rows have, whether of towns or not

    @classmethod
    def of(cls, pairs: list[tuple[int, str, Town]], total: int = 0) -> "NameMatches":
        """Arrange the matches as arrays, from each one's row, the name's key and the town."""
        towns = [town for _, _, town in pairs]
        return cls(
            rows=np.array([row for row, _, _ in pairs], np.int64),
            keys=[key for _, key, _ in pairs],
            towns=towns,
            lat=np.array([town.lat for town in towns]),
            lon=np.array([town.lon for town in towns]),
            radius=np.array([max(_VILLAGE_RADIUS, town.radius) for town in towns]),
            total=total,
        )

    def independent(self, pairs: Integers) -> list[int]:
        """Keep those of some pairs that share no row, name or town with an earlier one."""
        kept: list[int] = []
        seen: set[int | str | Town] = set()
        for pair in pairs:
            parts = {int(self.rows[pair]), self.keys[pair], self.towns[pair]}
            if not parts & seen:
                kept.append(int(pair))
                seen |= parts
        return kept


def match_names(cells: pl.DataFrame) -> NameMatches:
    """Pair each row with the towns that a run of words in its cells names, in any spelling.

    A run is looked up as written and as spelt today. A name that many towns share is left out.
    """
    rows_by_key: dict[str, dict[int, None]] = {}
    names = set()
    keys = cells.select(gazetteer.spelling_keys(pl.all().cast(pl.String)))
    for row, texts in enumerate(keys.rows()):
        phrases = tuple(phrase for text in texts for phrase in _phrases(text or ""))
        names.add(phrases)
        for phrase in phrases:
            for spelling in gazetteer.modern_spellings(phrase):
                rows_by_key.setdefault(spelling, {})[row] = None

    towns_by_key: dict[str, list[Town]] = {}
    if rows_by_key:
        for key, town in gazetteer.towns_with_keys(list(rows_by_key)):
            towns_by_key.setdefault(key, []).append(town)

    pairs = []
    for key, towns in towns_by_key.items():
        rows = list(rows_by_key[key])
        step = math.ceil(len(rows) / _ROWS_A_NAME)
        if len(towns) <= _MOST_TOWNS:
            pairs += [(row, key, town) for row in rows[::step] for town in towns]
    return NameMatches.of(pairs, total=len(names - {()}))


def likely_regions(matches: NameMatches) -> list[tuple[float, float]]:
    """Find the latitudes and longitudes about which towns of many different names gather.

    A name counts less the more towns have it.
    """
    named = list(dict.fromkeys(zip(matches.keys, matches.towns, strict=True)))
    if not named:
        return []
    lat, lon = np.array([(town.lat, town.lon) for _, town in named]).T
    _, names, counts = np.unique([key for key, _ in named], return_inverse=True, return_counts=True)

    def around(centre: int, degrees: float) -> Integers:
        """Give the indices of the towns within so many degrees of arc of the town `centre`."""
        east = wrapped(lon - lon[centre]) * parallel_share(lat[centre])
        return np.flatnonzero(np.hypot(lat - lat[centre], east) < degrees)

    scores = np.array(
        [(counts[np.unique(names[around(k, _REGION)])] ** -0.5).sum() for k in range(len(named))]
    )
    least = _NEARLY_AS_GOOD * scores.max()
    regions: list[tuple[float, float]] = []
    while scores.max() >= least and len(regions) < _MOST_REGIONS:
        centre = int(scores.argmax())
        members = around(centre, _REGION)
        regions.append((float(np.median(lat[members])), float(np.median(lon[members]))))
        scores[around(centre, 2 * _REGION)] = 0
    return regions


def _phrases(name: str) -> list[str]:
    """List the runs of words in a point's name that could be the name of a town."""
    words = name.split()[:20]
    runs = [
        " ".join(words[start : start + length])
        for length in range(1, _LONGEST_NAME + 1)
        for start in range(len(words) - length + 1)
    ]
    long_enough = [run for run in runs if len(run) >= _SHORTEST_NAME or run == name]
    return [run for run in long_enough if len(run) > 2 and not any(map(str.isdigit, run))]
