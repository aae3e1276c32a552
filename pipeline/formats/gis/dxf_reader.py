"""Read the points of a drawing as its author sees them, each with its number and its texts."""

from collections.abc import Iterable

import polars as pl

from ...base.diagnostics import Diagnostic, note, option, warning
from ...base.errors import InputError, counted, listed
from ...crs.units import LengthUnit, unit_named
from .. import limits
from ..catalogue import Catalogue, InputFile
from ..output import GEOMETRY
from ..table_layout import distinct
from ..unsupported import no_such_layer
from ..wkb import wkb_points
from .dxf_labels import point_ids, text_columns
from .dxf_marks import COMPOUND_ENTITIES, POINT, TEXT, Drawing, read_drawing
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


def read(file: InputFile) -> Catalogue:
    """Open the points of the layers that `--layer` names, or else those that are plainly points."""
    if own := read_own_drawing(file):
        return own
    drawing = read_drawing(file)
    layers = drawing.marks["layer"].unique(maintain_order=True).to_list()
    wanted = [name.lower() for name in file.options.layer_names(layers)]
    for name in file.options.layer_names(layers):
        if name.lower() not in map(str.lower, layers):
            raise no_such_layer(file.name, name, _holdings(drawing.marks))

    is_placed = pl.col("x").is_finite() & pl.col("y").is_finite()
    is_hidden = _LAYER.is_in(drawing.hidden_layers - set(wanted))
    shown = drawing.marks.filter(~is_hidden & (is_placed | (_KIND == POINT)))
    points, labels, left = choose_points(shown, drawing.attributes, wanted)
    if points.is_empty() and (len(drawing.marks) or drawing.skipped):
        raise _no_points(drawing, file.name)

    rows = _as_rows(points, labels, drawing, file.name)
    diagnostics = _about_what_is_left(left, shown)
    if not wanted:
        diagnostics += _about_hidden_layers(drawing.marks.filter(is_hidden))
    if advice := _advice_on_compounds(drawing):
        diagnostics.append(warning("layers_not_read", advice))
    diagnostics += _about_points(points, rows)
    return Catalogue(
        file.name,
        rows.lazy(),
        rows=len(rows),
        geo=layer_geo(rows.columns[-1], crs_in_comments(file.path)),
        is_layer=True,
        has_heights=True,
        label="Text" if "Text" in rows else None,
        stated_unit=_stated_unit(drawing),
        diagnostics=diagnostics,
        skipped=lambda: drawing.skipped,
    )


def _no_points(drawing: Drawing, name: str) -> InputError:
    """Word the refusal of a drawing that shows something, but nothing that is plainly a point."""
    if len(drawing.marks):
        return no_such_layer(name, None, _holdings(drawing.marks))
    if advice := _advice_on_compounds(drawing):
        return InputError(f"{name} has no plain points: {advice}", code="no_points")
    return InputError(
        f"{name} shows no points, and a drawing is read for its points only; export its lines and "
        "polygons as GeoPackage, with a GIS",
        code="no_points",
    )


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


def _holdings(marks: pl.DataFrame) -> Iterable[str]:
    """Yield a text for each layer that says what it holds, as "FIX (3 points, 1 block)"."""
    counts = marks.group_by("layer", "kind", maintain_order=True).len()
    for layer in counts.partition_by("layer"):
        kinds = listed(counted(count, kind) for _, kind, count in layer.rows())
        yield f"{layer['layer'][0]} ({kinds})"


def _about_what_is_left(left: pl.DataFrame, shown: pl.DataFrame) -> list[Diagnostic]:
    """Warn of the marks that became neither a point nor a label."""
    choice = f"the layers are {listed(_holdings(shown), 30)}, and {option('--layer')} chooses"
    markers, texts = left.filter(_KIND != TEXT), left.filter(_KIND == TEXT)
    found = []
    if len(markers):
        text = f"left out what may not be points: {listed(_holdings(markers))}; {choice}"
        found.append(warning("layers_not_read", text))
    if len(texts):
        text = (
            f"left out {counted(len(texts), 'text')} that no point clearly owns, such as "
            f"{listed(map(repr, texts['text'].head(3).str.head(40)))}; {choice}"
        )
        found.append(warning("labels_unmatched", text))
    return found


def _about_hidden_layers(hidden: pl.DataFrame) -> list[Diagnostic]:
    """Warn of the marks that were left out because their layer is off or frozen."""
    hidden = hidden.filter(_LAYER != "defpoints")
    if hidden.is_empty():
        return []
    text = (
        f"left out the layers that are off or frozen: {listed(_holdings(hidden))}; "
        f"{option('--layer')} reads them too"
    )
    return [warning("layers_not_read", text)]


def _advice_on_compounds(drawing: Drawing) -> str | None:
    """Word advice on skipped entities that may hide points, such as multileaders; None if none."""
    found = [
        counted(count, kind)
        for kind, count in drawing.skipped.items()
        if kind in COMPOUND_ENTITIES.values()
    ]
    if not found:
        return None
    return (
        f"left out {listed(found)}, which may be points or their labels; explode them in the CAD "
        "software, and save a copy"
    )


def _about_points(points: pl.DataFrame, rows: pl.DataFrame) -> list[Diagnostic]:
    """Say which marks other than POINTs were taken, and warn of text that was not decoded."""
    found = []
    if (points["kind"] != POINT).any():
        found.append(note("layer_chosen", f"read as points: {listed(_holdings(points))}"))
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
