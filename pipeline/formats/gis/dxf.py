"""Drawings: which of their entities are points, and writing points with labels.

GDAL writes either a point or its label, so the few lines of R12 are written here.
"""

import re
from collections import Counter
from pathlib import Path

import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted
from ...base.notation.point_geometry import parse_points
from ..batches import batches_of
from ..output import Metadata, X, Y, Z
from ..unsupported import no_points

_HEADER = "9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n9\n$PDMODE\n70\n3\n"
_START = f"0\nSECTION\n2\nHEADER\n{_HEADER}0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
_END = "0\nENDSEC\n0\nEOF\n"
# CAD software acts on these.
_CODES = re.compile(r"[^ -~\xa0-\xff]|\^|\\(?=[UM]\+)|%(?=[%<])|(?<=%)%")
_BY_NUMBER = re.compile(r"\\U\+([0-9A-Ca-cEFef][0-9A-Fa-f]{3})")
_LONGEST_TEXT = 250


def points_of_drawing(entities: pl.DataFrame, name: str) -> tuple[pl.DataFrame, Counter[str]]:
    """Points and block references, each with any text at its place; else the texts themselves."""
    places = parse_points(entities.to_series(-1))
    # GDAL leaves the characters of a TEXT that go by their numbers.
    plain = [
        t and _BY_NUMBER.sub(lambda found: chr(int(found[1], 16)), t) for t in entities["Text"]
    ]
    entities = entities.with_columns(Text=pl.Series(plain, dtype=pl.String))
    entities = entities.with_columns(places["x"].alias(X), places["y"].alias(Y))
    located = entities.filter(pl.col(X).is_finite())
    if located.is_empty() and len(entities):
        raise no_points(name)
    points, texts = (
        located.filter(pl.col("Text").is_null() == is_plain) for is_plain in (True, False)
    )
    if len(points):
        labels = texts.select(X, Y, "Text").with_columns(turn=pl.int_range(pl.len()).over(X, Y))
        points = points.drop("Text").with_columns(turn=pl.int_range(pl.len()).over(X, Y))
        points = points.join(labels, on=[X, Y, "turn"], how="left", maintain_order="left")
    kept = (points if len(points) else texts).select(entities.columns).drop(X, Y)
    used = len(kept) + (kept["Text"].count() if len(points) else 0)
    return kept, Counter({"other drawing element": len(entities) - used})


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """A POINT on the layer `points`, and its id as TEXT on the layer `labels`."""
    label = metadata.id_text
    height = pl.col(Z).fill_null(0.0) if Z in frame.collect_schema() else pl.lit(0.0)
    size = 1e-5 if "lat" in metadata.added else 1.0
    lost = Counter[tuple[str, str]]()  # rows, by the warning's code and words
    with path.open("w", encoding="cp1252", newline="\r\n") as file:
        file.write(_START)
        for batch in batches_of(frame.select(X, Y, z=height, label=label)):
            for x, y, z, text in batch.iter_rows():
                if x is None:
                    lost["rows_not_written", "rejected, so without a place in DXF"] += 1
                    continue
                place = f"10\n{x!r}\n20\n{y!r}\n30\n{z!r}\n"
                file.write(f"0\nPOINT\n8\npoints\n{place}")
                if text:
                    file.write(
                        f"0\nTEXT\n8\nlabels\n{place}40\n{size}\n1\n{_as_text(text, lost)}\n"
                    )
        file.write(_END)
    metadata.crs_of(None)  # refuses several
    held = (
        f"the points, labelled with {metadata.id_column!r}" if metadata.id_column else "the points"
    )
    warnings = [
        warning(
            "dxf_drops_columns",
            f"DXF holds {held}, and no other column and no CRS; GeoPackage holds them all",
        )
    ]
    for (code, why), count in lost.items():
        warnings.append(warning(code, f"{counted(count, 'row')} {why}"))
    return warnings


def _as_text(label: str, lost: Counter[tuple[str, str]]) -> str:
    def spelt_out(found: re.Match[str]) -> str:
        code = ord(found[0])
        if code < 32 or found[0] == "^":
            return "^ " if code > 32 else f"^{chr(code + 64)}"
        return f"\\U+{code if code < 0x10000 else 0xFFFD:04X}"

    escaped = _CODES.sub(spelt_out, label)
    if len(escaped) > _LONGEST_TEXT or max(label) > "\uffff":
        lost["value_changed", "with a label that DXF cannot hold whole"] += 1
        return re.sub(r"\\(U(\+\w{0,3})?)?$", "", escaped[:_LONGEST_TEXT])
    return escaped
