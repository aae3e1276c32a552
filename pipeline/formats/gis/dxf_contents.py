"""State what a drawing holds besides the points that are read, each with a way to convert it."""

from pathlib import PurePath

import polars as pl

from ...base.diagnostics import option, shell_word
from ...base.errors import listed
from ..contents import Holding, described
from .dxf_marks import BLOCK, CIRCLE, CLOSED_POLYLINE, EXTERNAL, IN_PAPER_SPACE, INVISIBLE, Drawing

# GDAL reads these entities as lines or polygons.
_LINES = {
    CLOSED_POLYLINE: "closed polyline",
    "LWPOLYLINE": "polyline",
    "POLYLINE": "polyline",
    "LINE": "line",
    "MLINE": "multiline",
    "ARC": "arc",
    "ELLIPSE": "ellipse",
    "SPLINE": "spline",
    "HATCH": "hatched area",
    "SOLID": "filled area",
    "3DFACE": "3D face",
}
# These can be points or their labels, but only the software that made them can take them apart.
_COMPOUNDS = {
    "MULTILEADER": "multileader",
    "MLEADER": "multileader",
    "AECC_COGO_POINT": "Civil 3D point",
    "AECC_POINT": "Civil 3D point",
    "ACAD_PROXY_ENTITY": "proxy object",
}
_BLOCKS_AS_POINTS = "--config DXF_INLINE_BLOCKS FALSE"
_EXPLODE = "they may be points or labels, so explode them in the CAD software, and save a copy"
_NOT_SHOWN = {
    IN_PAPER_SPACE: ("paper space element", "only model space is read, so move any points there"),
    INVISIBLE: ("invisible element", "to read them, make them visible in the CAD software"),
    EXTERNAL: ("external reference", "convert the drawings that they refer to on their own"),
}
_NO_POINTS = (
    "a drawing is read for its points, blocks, circles and texts only; if you need no more, name "
    f"the layers of those with {option('--layer')}"
)


def holdings_of(marks: pl.DataFrame, remedy: str = "", is_read: bool = False) -> list[Holding]:
    """Count some marks by layer and kind."""
    counts = marks.group_by("layer", "kind", maintain_order=True).len()
    return [Holding(layer, kind, count, is_read, remedy) for layer, kind, count in counts.rows()]


def choice_of_layers(marks: pl.DataFrame) -> str:
    """Word the advice to choose among the layers of some marks."""
    return f"the layers are {described(holdings_of(marks))}, and {option('--layer')} chooses"


def other_entities(drawing: Drawing, wanted: list[str], name: str) -> list[Holding]:
    """List the entities that are no marks: those of the `wanted` layers, or else of all."""
    counts: dict[tuple[str, str, str], int] = {}
    on_lines = _advice_on_lines(drawing, name)
    for (layer, entity), count in drawing.skipped.items():
        # A multileader may label the wanted points from any layer.
        if not wanted or layer.lower() in wanted or _COMPOUNDS.get(entity) == "multileader":
            key = layer, *_noun_and_remedy(entity, on_lines)
            counts[key] = counts.get(key, 0) + count
    return [Holding(layer, noun, n, False, remedy) for (layer, noun, remedy), n in counts.items()]


def _noun_and_remedy(entity: str, advice_on_lines: str) -> tuple[str, str]:
    """Give what a message calls a type of entity, and what it advises."""
    if entity in _LINES:
        return _LINES[entity], advice_on_lines
    if entity in _COMPOUNDS:
        return _COMPOUNDS[entity], _EXPLODE
    return _NOT_SHOWN.get(entity, (f"{entity} element", _NO_POINTS))


def _advice_on_lines(drawing: Drawing, name: str) -> str:
    """Word how to get a drawing's lines into a file that soldner converts."""
    copy = f"{PurePath(name).stem}_lines.gpkg"
    # GDAL reads texts as points. With them, the copy could pass for a layer of points.
    condition = "OGR_GEOMETRY <> 'POINT' AND PaperSpace IS NULL"
    kinds = set(drawing.marks["kind"].unique())
    if CIRCLE in kinds:  # GDAL reads them as lines; a drawing of release 12 has no subclasses
        condition += " AND (SubClasses IS NULL OR SubClasses <> 'AcDbEntity:AcDbCircle')"
    command, caveat = _export(name, copy, condition), ""
    # GDAL either draws every block, symbols included, or makes a point of every block.
    if BLOCK in kinds and drawing.skipped_in_blocks.isdisjoint(_LINES):
        command += f" {_BLOCKS_AS_POINTS}"
    elif BLOCK in kinds:
        caveat = " (the copy also has the outlines of the points' symbols)"
    return (
        f"a drawing is read for its points only. To convert its lines and polygons, run `{command}`"
        f" and convert {copy} in the same way{caveat}; or add the drawing to QGIS, and save its "
        "layer of lines or polygons as GeoPackage with Export > Save Features As"
    )


def extended_data(marks: pl.DataFrame, name: str) -> list[Holding]:
    """List the XDATA that applications attached to some marks, such as a point's code."""
    marks = marks.filter(pl.col("xdata").is_not_null())
    copy = f"{PurePath(name).stem}_xdata.gpkg"
    settings = f"--config DXF_INCLUDE_RAW_CODE_VALUES TRUE {_BLOCKS_AS_POINTS}"
    remedy = (
        f"the extended data of {listed(marks['xdata'].unique(maintain_order=True))} is not read. "
        f"To keep it, in the column RawCodeValues, run `{_export(name, copy)} {settings}` and "
        f"convert {copy}"
    )
    return holdings_of(marks.with_columns(kind=pl.lit("XDATA record")), remedy)


def _export(name: str, copy: str, condition: str = "PaperSpace IS NULL") -> str:
    """Give the command that copies the entities that meet a condition to a GeoPackage."""
    return f'ogr2ogr {shell_word(copy)} {shell_word(name)} entities -where "{condition}"'
