"""Read a drawing that soldner wrote, whatever its size, in flat memory.

Other drawings have a limit, because their texts are matched to their points in memory. In ours,
each label directly follows its point. Every release has written the same lines, and CAD software
that saves the drawing writes others, which `dxf_reader` then takes.
"""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ..catalogue import Catalogue, InputFile, lazy_batches
from ..output import GEOMETRY
from ..wkb import wkb_points
from .dxf_tags import TEXT_VALUE, Record, shown_text
from .dxf_writer import START, crs_in_comments
from .features import layer_geo

_NUMBER = r"-?(?:[0-9]+(?:\.[0-9]+)?(?:e[-+][0-9]+)?|inf|nan)"
_POINT = re.compile(
    rf"0\nPOINT\n8\npoints\n(?P<place>10\n(?P<x>{_NUMBER})\n20\n(?P<y>{_NUMBER})\n"
    rf"30\n(?P<z>{_NUMBER})\n)"
    rf"(?:0\nTEXT\n8\nlabels\n(?P=place)40\n{_NUMBER}\n1\n(?P<label>.*)\n)?"
)
_END = re.compile(r"0\nENDSEC\n(?:999\n.*\n)*0\nEOF\n")
_CHUNK_CHARACTERS = 1 << 20
_LONGEST_POINT = 1000  # in characters, with its label
_BATCH_ROWS = 20_000


class _NotOursError(Exception):
    """The drawing holds something that `dxf_writer` does not write."""


def read_own_drawing(file: InputFile) -> Catalogue | None:
    """Open a drawing that is still as soldner wrote it; give None for any other."""
    if file.options.layer not in (None, "points") or file.options.encoding:
        return None
    rows, has_labels = 0, False
    try:
        for point in _points(file.path):
            rows += 1
            has_labels |= point["label"] is not None
    except _NotOursError:
        return None

    def batches() -> Iterator[pl.DataFrame]:
        points = _points(file.path)
        while batch := list(itertools.islice(points, _BATCH_ROWS)):
            yield _as_rows(batch, has_labels)

    return Catalogue(
        file.name,
        lazy_batches(batches, _as_rows([], has_labels).schema),
        rows=rows,
        geo=layer_geo(GEOMETRY, crs_in_comments(file.path)),
        is_layer=True,
        has_heights=True,
        label="Text" if has_labels else None,
    )


def _points(path: Path) -> Iterator[re.Match[str]]:
    """Yield a match with x, y, z and label for each point; raise `_NotOursError` at all else."""
    with path.open(encoding="cp1252", errors="replace") as file:
        if file.read(len(START)) != START:
            raise _NotOursError
        text, position = "", 0
        while True:
            # Reading ahead keeps the end of a chunk from parting a point and its label.
            if len(text) - position < _LONGEST_POINT:
                text, position = text[position:] + file.read(_CHUNK_CHARACTERS), 0
            point = _POINT.match(text, position)
            if not point:
                break
            yield point
            position = point.end()
        if not _END.fullmatch(text[position:] + file.read(_CHUNK_CHARACTERS)):
            raise _NotOursError


def _as_rows(points: list[re.Match[str]], has_labels: bool) -> pl.DataFrame:
    """Make a frame of matched points, with `Text` if they have labels, `Layer` and the geometry."""
    x, y, z = (pl.Series([float(p[axis]) for p in points], dtype=pl.Float64) for axis in "xyz")
    columns = {}
    if has_labels:
        labels = [_shown_label(point["label"]) for point in points]
        columns["Text"] = pl.Series(labels, dtype=pl.String)
    columns["Layer"] = pl.Series(["points"] * len(points), dtype=pl.String)
    columns[GEOMETRY] = wkb_points(x, y, z)
    return pl.DataFrame(columns)


def _shown_label(written: str | None) -> str | None:
    """Undo the escapes in a point's label, if it has one."""
    return shown_text(Record("TEXT", {TEXT_VALUE: written})) if written else written
