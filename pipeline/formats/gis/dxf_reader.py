"""Read the points of a drawing as its author sees them, each with its number and its texts.

A point's columns are named as in GDAL, and one that no point fills is left out: Layer, SubClasses,
Linetype, EntityHandle, BlockName, BlockScale (x, y, z), BlockAngle (degrees), BlockOCSNormal,
BlockOCSCoords, and BlockAttributes (each as its tag, a space and its text). Within another block,
the scale, angle and OCS values are relative to that block.
"""

import polars as pl

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, counted
from ...crs.units import LengthUnit, unit_named
from .. import limits
from ..catalogue import Catalogue, InputFile
from ..contents import Contents, Holding, about_unread_features, described
from ..output import GEOMETRY
from ..table_layout import distinct
from ..unsupported import no_such_layer
from ..wkb import wkb_points
from .dxf_contents import choice_of_layers, extended_data, holdings_of, other_entities
from .dxf_labels import point_ids, text_columns
from .dxf_marks import POINT, TEXT, Drawing, read_drawing
from .dxf_matching import near_any
from .dxf_own import read_own_drawing
from .dxf_points import choose_points
from .dxf_writer import crs_in_comments
from .features import layer_geo

_UNITS = {
    1: "0.0254",
    2: "ft",
    3: "mile",
    4: "mm",
    5: "cm",
    6: "m",
    7: "km",
    10: "yard",
    14: "dm",
    21: "US survey foot",
}  # by $INSUNITS
_KIND, _LAYER = pl.col("kind"), pl.col("layer").str.to_lowercase()
_IS_PLACED = pl.col("x").is_finite() & pl.col("y").is_finite()
# A POINT without a place becomes a rejected row.
_IS_USABLE = _IS_PLACED | (_KIND == POINT)


def read(file: InputFile) -> Catalogue:
    """Open the points of the layers that `--layer` names, or else those that are plainly points."""
    if own := read_own_drawing(file):
        return own
    drawing = read_drawing(file)
    wanted = _wanted_layers(drawing, file)
    is_hidden = _LAYER.is_in(drawing.hidden_layers - set(wanted))
    shown = drawing.marks.filter(~is_hidden & _IS_USABLE)
    points, labels, left = choose_points(shown, drawing.attributes, wanted)

    unread = other_entities(drawing, wanted, file.name)
    if points.is_empty() and (len(drawing.marks) or drawing.skipped):
        raise _no_points(drawing, wanted, unread, file.name)
    rows = _as_rows(points, labels, drawing, file.name)
    unread = [
        *_unread_marks(drawing, wanted, left, shown),
        *(_hidden_labels(drawing, is_hidden, points, rows) if wanted else []),
        *unread,
        *extended_data(pl.concat([m["layer", "xdata"] for m in (points, labels)]), file.name),
    ]
    return Catalogue(
        file.name,
        rows.lazy(),
        rows=len(rows),
        geo=layer_geo(rows.columns[-1], crs_in_comments(file.path)),
        is_layer=True,
        has_heights=True,
        label="Text" if "Text" in rows else None,
        stated_unit=_stated_unit(drawing),
        diagnostics=[*_about_unmatched(left, shown), *_about_points(points, rows)],
        contents=Contents([*holdings_of(points, is_read=True), *unread]),
    )


def _wanted_layers(drawing: Drawing, file: InputFile) -> list[str]:
    """Give the layers that `--layer` names, in lower case; refuse one that holds nothing."""
    layers = {*drawing.marks["layer"].unique(), *(layer for layer, _ in drawing.skipped)}
    names = file.options.layer_names(layers)
    for name in names:
        if name.lower() not in map(str.lower, layers):
            raise no_such_layer(file.name, name, _layers_with_marks(drawing))
    return [name.lower() for name in names]


def _layers_with_marks(drawing: Drawing) -> list[str]:
    """Give a text for each layer that says which marks it holds, as "'FIX' (3 points)"."""
    return [described(holdings_of(layer)) for layer in drawing.marks.partition_by("layer")]


def _no_points(drawing: Drawing, wanted: list[str], unread: list[Holding], name: str) -> InputError:
    """Word the refusal of a drawing that shows something, but nothing that is plainly a point."""
    marks = drawing.marks.filter(_LAYER.is_in(wanted)) if wanted else drawing.marks
    if len(marks):
        return no_such_layer(name, None, _layers_with_marks(drawing))
    left_out = [found.text for found in about_unread_features(Contents(unread))]
    where = " on those layers" if wanted else ""
    return InputError("; ".join([f"{name} shows no points{where}", *left_out]), code="no_points")


def _as_rows(
    points: pl.DataFrame, labels: pl.DataFrame, drawing: Drawing, name: str
) -> pl.DataFrame:
    """Make a row of each point, with its number as `Text`, and a column for each tag and label."""
    turn = pl.int_range(1, pl.len() + 1).over("mark", "tag")
    tag = pl.when(turn == 1).then("tag").otherwise(pl.format("{} ({})", "tag", turn))
    of_blocks = _spread(points, drawing.attributes.select("text", owner="mark", column=tag), name)
    beside = _spread(points, text_columns(labels), name)
    found = [*of_blocks, *beside]
    filled = [cells.replace("", None) for cells in found]
    numbers = points["text"]
    if found:
        numbers = numbers.fill_null(point_ids(_with_distinct_names(filled)))

    own = [
        numbers.alias("Text"),
        points["layer"].alias("Layer"),
        points["subclasses"].alias("SubClasses"),
        points["linetype"].alias("Linetype"),
        points["handle"].alias("EntityHandle"),
        *_block_columns(points, drawing),
    ]
    own = [cells for cells in own if cells.count()]
    if len(beside) == 1 and beside[0].equals(numbers):
        beside = []
    geometry = wkb_points(points["x"], points["y"], points["z"]).alias(GEOMETRY)
    columns = [*own, *of_blocks, *beside, geometry]
    return _with_distinct_names(columns)


def _with_distinct_names(columns: list[pl.Series]) -> pl.DataFrame:
    """Make a frame of some columns, and number those whose names repeat."""
    names = distinct([cells.name for cells in columns])
    return pl.DataFrame(dict(zip(names, columns, strict=True)))


def _block_columns(points: pl.DataFrame, drawing: Drawing) -> list[pl.Series]:
    """Describe the points that are block references, in the columns that GDAL gives them."""
    tag_and_text = pl.format("{} {}", "tag", "text")
    attributes = drawing.attributes.group_by("mark").agg(attributes=tag_and_text)
    blocks = points.select("mark", "block")
    for details in (drawing.insertions, attributes):
        blocks = blocks.join(details, on="mark", how="left", maintain_order="left")
    return blocks.select(
        BlockName="block",
        BlockScale=pl.col("scale").arr.to_list(),
        BlockAngle="angle",
        BlockOCSNormal=pl.col("normal").arr.to_list(),
        BlockOCSCoords=pl.col("place").arr.to_list(),
        BlockAttributes="attributes",
    ).get_columns()


def _spread(points: pl.DataFrame, texts: pl.DataFrame, name: str) -> list[pl.Series]:
    """Pivot texts into one series for each `column`, with a text or null for each point."""
    texts = texts.filter(pl.col("owner").is_in(points["mark"].implode()))
    limits.check_columns(texts["column"].n_unique(), name)
    owners, columns = points.select(owner="mark"), []
    for part in texts.partition_by("column"):
        joined = owners.join(part, on="owner", how="left", maintain_order="left")
        columns.append(joined["text"].alias(part["column"][0]))
    return columns


def _unread_marks(
    drawing: Drawing, wanted: list[str], left: pl.DataFrame, shown: pl.DataFrame
) -> list[Holding]:
    """List the marks that may not be points, that have no place, or whose layer is hidden."""
    unread = []
    if len(markers := left.filter(_KIND != TEXT)):
        unread += holdings_of(markers, f"they may not be points; {choice_of_layers(shown)}")
    marks = drawing.marks.filter(_LAYER.is_in(wanted)) if wanted else drawing.marks
    remedy = "their coordinates are no numbers, so mend them in the CAD software"
    unread += holdings_of(marks.filter(~_IS_USABLE), remedy)
    if not wanted:
        remedy = f"those layers are off, frozen or not plotted; {option('--layer')} reads them too"
        unread += holdings_of(marks.filter(_LAYER.is_in(drawing.hidden_layers)), remedy)
    return unread


def _hidden_labels(
    drawing: Drawing, is_hidden: pl.Expr, points: pl.DataFrame, rows: pl.DataFrame
) -> list[Holding]:
    """List the hidden texts beside points that have no number, or whose own layer is hidden."""
    lacks_number = rows["Text"].is_null() if "Text" in rows else True
    needy = points.filter(_LAYER.is_in(drawing.hidden_layers) | lacks_number).filter(_IS_PLACED)
    texts = drawing.marks.filter(is_hidden & _IS_PLACED & (_KIND == TEXT))
    remedy = (
        "they may be the points' numbers, but those layers are off or frozen; name them too in "
        f"{option('--layer')}"
    )
    return holdings_of(near_any(needy, texts), remedy)


def _about_unmatched(left: pl.DataFrame, shown: pl.DataFrame) -> list[Diagnostic]:
    """Warn of the texts that became neither a point nor a label."""
    texts = left.filter(_KIND == TEXT)
    if texts.is_empty():
        return []
    first = texts.head(3).select(pl.col("text").str.head(40), "x", "y").rows()
    examples = "; ".join(f"{text!r} at {x:.10g}, {y:.10g}" for text, x, y in first)
    text = (
        f"left out {counted(len(texts), 'text')} that no point clearly owns, such as "
        f"{examples}. So some points may lack their numbers; {choice_of_layers(shown)}"
    )
    return [warning("labels_unmatched", text)]


def _about_points(points: pl.DataFrame, rows: pl.DataFrame) -> list[Diagnostic]:
    """Say which marks other than POINTs were taken, and warn of text that was not decoded."""
    found = []
    if (points["kind"] != POINT).any():
        found.append(note("layer_chosen", f"read as points: {described(holdings_of(points))}"))
    if any(cells.str.contains("\ufffd").any() for cells in rows if cells.dtype == pl.String):
        text = f"some characters could not be decoded; give the drawing's {option('--encoding')}"
        found.append(warning("code_page", text))
    return found


def _stated_unit(drawing: Drawing) -> LengthUnit | None:
    """Give the unit of length that the drawing's $INSUNITS names; None if it names no known one."""
    name = _UNITS.get(drawing.unit_code)
    if name and (unit := unit_named(name)):
        return unit._replace(name=name)
    return None
