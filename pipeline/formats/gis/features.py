"""Make a catalogue of features that arrive one by one, as from KML, GPX or GeoJSON.

These formats have no fixed columns: the last feature can bring a new one, or text where the others
have numbers. So the features wait on disk until all have been seen, which keeps memory flat.
"""

import datetime
import json
import math
import pickle
import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import listed
from .. import limits
from ..catalogue import Catalogue, InputFile, are_shapes, lazy_batches
from ..contents import CHOOSE_LAYERS, Holding
from ..layer_metadata import ALIAS, LayerMetadata
from ..output import GEOMETRY
from ..table_layout import distinct
from ..unsupported import damaged
from ..wkb import NOT_A_GEOMETRY, has_z, is_point, without_multipoints_of_one
from .descriptions import items_beside, joined

WGS84 = "EPSG:4326"
_BATCH_ROWS = 10_000
_SCALAR_TYPES: dict[type, pl.DataType] = {
    type(None): pl.Null(),
    bool: pl.Boolean(),
    str: pl.String(),
    float: pl.Float64(),
    datetime.datetime: pl.Datetime("us", "UTC"),
}
# Stand-ins while types are settled: whole numbers that a float holds exactly, and a mixture.
_SMALL_INTEGER, _MIXED = pl.Int32(), pl.Object()

# A value's key is its column's name. A format's own fields, such as a placemark's name, have this
# prefix, so that an attribute of the same name does not overwrite them.
OWN = "\0"


class Feature(NamedTuple):
    """Holds one row. Its `layer` is whatever the format groups features by."""

    layer: str
    values: dict[str, Any]
    wkb: bytes | None


@dataclass
class LayerContents:
    """Counts the features of one layer, and keeps the types that their values need."""

    rows: int = 0
    points: int = 0
    shapes: int = 0  # any other geometries
    has_heights: bool = False
    types: dict[str, pl.DataType] = field(default_factory=dict)  # by key


class Features:
    """Collects a file's features, and then gives them as a catalogue."""

    def __init__(self, file: InputFile) -> None:
        self.layers: dict[str, LayerContents] = {}
        self.items = items_beside(file)  # what is said about the features as a whole
        self.aliases: dict[str, str] = {}  # by key
        self._name, self._options = file.name, file.options
        self._folder = Path(tempfile.mkdtemp(dir=file.scratch))
        self._batches: list[Path] = []
        self._waiting: list[tuple[str, dict[str, Any], bytes | None]] = []

    def add(self, feature: Feature) -> None:
        """Store one feature, and update its layer's counts and column types."""
        layer, values, wkb = feature
        if layer not in self.layers:
            self.layers[layer] = LayerContents()
        contents = self.layers[layer]
        contents.rows += 1
        if wkb and wkb != NOT_A_GEOMETRY:
            if is_point(wkb):
                contents.points += 1
            else:
                contents.shapes += 1
            contents.has_heights |= has_z(wkb)
        types = contents.types
        for key, value in values.items():
            dtype = _type_of(value)
            if key not in types:
                types[key] = dtype
                limits.check_columns(len(types), self._name)
            elif types[key] is not dtype:
                types[key] = _common_type(types[key], dtype)
        self._waiting.append((layer, values, wkb))
        if len(self._waiting) == _BATCH_ROWS:
            self._put_aside()

    def holdings(self, read: Collection[str]) -> list[Holding]:
        """List each layer's features by kind, and mark those of the layers that are `read`."""
        found = []
        for name, layer in self.layers.items():
            others = layer.rows - layer.points - layer.shapes
            kinds = {"point": layer.points, "shape": layer.shapes, "other feature": others}
            found += [
                Holding(name, kind, number, name in read, CHOOSE_LAYERS)
                for kind, number in kinds.items()
                if number
            ]
        return found

    def layers_to_read(self) -> list[str]:
        """Name the layers to convert: those with points, and those with no geometry at all.

        All layers are named if none has points, or if shapes prevail or are asked for.
        """
        layers = self.layers
        of_points = [name for name in layers if layers[name].points or not layers[name].shapes]
        has_points = any(layer.points for layer in layers.values())
        if not has_points or self._options.asks_for_shapes or self._are_shapes(of_points):
            return list(layers)
        return of_points

    def _are_shapes(self, layers: Collection[str]) -> bool:
        """Tell whether these layers, taken together, are converted as shapes and not as points."""
        points = sum(self.layers[name].points for name in layers)
        shapes = sum(self.layers[name].shapes for name in layers)
        return are_shapes(points, shapes, self._options)

    def catalogue(
        self,
        layers: Collection[str],
        crs: str | None,
        left_out: Collection[str] = (),
        renamed: Mapping[str, str] | None = None,
    ) -> Catalogue:
        """Make a catalogue of the features of some layers, without the keys that are `left_out`.

        `renamed` gives the columns of the keys that are not to keep their own names.
        """
        self._put_aside()
        chosen = [self.layers[name] for name in layers]
        types: dict[str, pl.DataType] = {}
        for layer in chosen:
            for key, dtype in layer.types.items():
                types[key] = _common_type(types.get(key, dtype), dtype)
        own_first = sorted(types, key=lambda key: not key.startswith(OWN))
        keys = [key for key in own_first if key not in left_out]
        limits.check_columns(len(keys), self._name)
        usual = [(renamed or {}).get(key, key.removeprefix(OWN)) for key in keys]
        *columns, geometry = distinct([*usual, GEOMETRY])
        names = dict(zip(keys, columns, strict=True))
        wanted = set(layers)
        has_shapes = self._are_shapes(layers)
        aliases = {names[key]: {ALIAS: text} for key, text in self.aliases.items() if key in names}

        def as_frame(rows: list[tuple[str, dict[str, Any], bytes | None]]) -> pl.DataFrame:
            """Make a frame of stored features, in the settled types and with the geometry last."""
            cells = {
                name: _series([values.get(key) for _, values, _ in rows], types[key])
                for key, name in names.items()
            }
            wkb = pl.Series([wkb for _, _, wkb in rows], dtype=pl.Binary)
            cells[geometry] = wkb if has_shapes else without_multipoints_of_one(wkb)
            return pl.DataFrame(cells)

        def batches() -> Iterator[pl.DataFrame]:
            for path in self._batches:
                rows = pickle.loads(path.read_bytes())  # our own scratch file
                try:
                    yield as_frame([row for row in rows if row[0] in wanted])
                except UnicodeError:
                    raise damaged(self._name, "a text holds half of a character") from None

        return Catalogue(
            self._name,
            lazy_batches(batches, as_frame([]).schema),
            rows=sum(layer.rows for layer in chosen),
            geo=layer_geo(geometry, crs),
            is_layer=True,
            has_heights=any(layer.has_heights for layer in chosen),
            layer_metadata=LayerMetadata(joined(self.items), aliases),
            diagnostics=_about_columns(names, types),
        )

    def layer_by_layer(self, crs: str, left_out: Collection[str] = ()) -> Catalogue:
        """Make a catalogue of each layer, and give the first with the rest as `further_layers`."""
        if not self.layers:
            return self.catalogue([], crs)
        first, *others = [
            replace(self.catalogue([name], crs, left_out), layer=name or None)
            for name in self.layers
        ]
        return replace(first, further_layers=others)

    def _put_aside(self) -> None:
        """Move the waiting features from memory into a new scratch file."""
        path = self._folder / str(len(self._batches))
        path.write_bytes(pickle.dumps(self._waiting))
        self._batches.append(path)
        self._waiting = []


def layer_geo(geometry: str, crs: str | None) -> dict[str, Any]:
    """Describe a layer's column of WKB and its CRS, in the terms of GeoParquet."""
    from ...crs.proj_database import whole_crs

    definition: dict[str, Any] | str | None = crs
    if crs and (found := whole_crs(crs)):
        definition = found.to_json_dict()
    column = {"encoding": "WKB", "geometry_types": list[str](), "crs": definition}
    return {"primary_column": geometry, "columns": {geometry: column}}


def _about_columns(names: Mapping[str, str], types: Mapping[str, pl.DataType]) -> list[Diagnostic]:
    """Say which attributes were renamed, and warn of those that became text."""
    found = []
    for key, name in names.items():
        if name != key and not key.startswith(OWN):
            found.append(note("column_renamed", f"the attribute {key!r} is kept as {name!r}"))
    if mixed := [repr(name) for key, name in names.items() if types[key] is _MIXED]:
        text = f"no one type holds all the values of {listed(mixed)}, so they were read as text"
        found.append(warning("type_changed", text))
    return found


def _type_of(value: Any) -> pl.DataType:
    """Find the narrowest type that holds a value exactly; `_MIXED` if only text can."""
    if (scalar := _SCALAR_TYPES.get(type(value))) is not None:
        return scalar
    if isinstance(value, int):
        if abs(value) <= 2**53:
            return _SMALL_INTEGER
        return pl.Int64() if -(2**63) <= value < 2**63 else _MIXED
    if isinstance(value, list):
        inner: pl.DataType = pl.Null()
        for item in value:
            inner = _common_type(inner, _type_within(item))
        return _MIXED if inner is _MIXED else pl.List(inner)
    members = {key: _type_within(item) for key, item in value.items()}
    if not members or any(member is _MIXED for member in members.values()):
        return _MIXED
    return pl.Struct(members)


def _type_within(value: Any) -> pl.DataType:
    """Find the type of a value inside a list or an object; `_MIXED` for NaN or infinity.

    Such values travel as standard JSON, which has neither.
    """
    is_unwritable = isinstance(value, float) and not math.isfinite(value)
    return _MIXED if is_unwritable else _type_of(value)


def _common_type(one: Any, other: Any) -> Any:
    """Find the type that holds the values of two types exactly; `_MIXED` if there is none."""
    if one is _MIXED or other is _MIXED:
        return _MIXED
    if one == other or other == pl.Null:
        return one
    if one == pl.Null:
        return other
    for narrow, wide in ((one, other), (other, one)):
        if narrow == _SMALL_INTEGER and wide in (pl.Int64, pl.Float64):
            return wide
    if isinstance(one, pl.List) and isinstance(other, pl.List):
        inner = _common_type(one.inner, other.inner)
        return _MIXED if inner is _MIXED else pl.List(inner)
    if isinstance(one, pl.Struct) and isinstance(other, pl.Struct):
        ours, theirs = one.to_schema(), other.to_schema()
        if ours.keys() == theirs.keys():
            members = {key: _common_type(ours[key], theirs[key]) for key in ours}
            if not any(member is _MIXED for member in members.values()):
                return pl.Struct(members)
    return _MIXED


def _column_type(dtype: Any) -> Any:
    """Turn a settled type into a column's: small integers become Int64, and Null becomes text."""
    if isinstance(dtype, pl.List):
        return pl.List(_column_type(dtype.inner))
    if isinstance(dtype, pl.Struct):
        return pl.Struct({member.name: _column_type(member.dtype) for member in dtype.fields})
    if dtype == _SMALL_INTEGER:
        return pl.Int64()
    return pl.String() if dtype == pl.Null else dtype


def _series(values: list[Any], dtype: pl.DataType) -> pl.Series:
    """Make a column of some values, in the type that was settled for all the features."""
    if dtype is _MIXED:
        return pl.Series([_as_text(value) for value in values], dtype=pl.String)
    if dtype.is_nested():
        # Built from Python's objects, a list's type would be that of its first item.
        texts = pl.Series([json.dumps(value) for value in values], dtype=pl.String)
        return texts.str.json_decode(_column_type(dtype))
    return pl.Series(values, dtype=_column_type(dtype))


def _as_text(value: Any) -> str | None:
    """Write a value as text: a time by ISO 8601, anything else as JSON. Text and None stay."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    return json.dumps(value, ensure_ascii=False)
