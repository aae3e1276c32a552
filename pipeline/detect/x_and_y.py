"""x points north for a surveyor, and east for GIS software."""

from ..base.errors import InputError
from ..base.notation.headers import header_key, heading_of
from ..base.notation.vocabulary import whole_headers
from ..base.remarks import Remarks
from ..formats.catalogue import Catalogue
from .axis_order import both_readings, choice_between
from .columns import Columns, may_be_prussian
from .source import Source


def oriented(catalogue: Catalogue, x: str, y: str, source: Source, remarks: Remarks) -> Columns:
    """The two columns, north-like first. Without evidence of which that is, they are refused."""
    spec, columns = source.spec, list(catalogue.schema)
    if may_be_prussian(spec):
        is_first = columns[:2] == ["X", "Y"] and len(columns) > 2
        has_gis_column = any(header_key(column) in whole_headers("gis") for column in columns)
        if is_first or (has_gis_column and columns.index(x) < columns.index(y)):
            choice = choice_between(catalogue, both_readings(catalogue, x, y, source))
            remarks.warnings.append(
                f"{x!r} was read as north, as in the book, but the file looks like a GIS export, "
                f"which has X east: {choice}"
            )
        return [x], [y]
    readings = both_readings(catalogue, x, y, source)
    projection = heading_of(x).projection
    fitting = [reading for reading in readings if reading.share_within(spec.area) > 0.5]
    if projection and spec.area and len(fitting) == 1:
        remarks.notes.append(
            f"only this order of {x!r} and {y!r} lands in the area of {spec.label}"
        )
        return [fitting[0].columns[0]], [fitting[0].columns[1]]
    if projection in ("Cassini", "Soldner") and spec.signs == (1, 1):
        north, east = (x, y) if projection == "Soldner" else (y, x)
        remarks.warnings.append(
            f"{north!r} was read as north, as is usual in lists headed {projection}, but offices "
            f"differ: {choice_between(catalogue, readings)}"
        )
        return [north], [east]
    raise InputError(
        f"{catalogue.name}: x and y mean north and east only in a Prussian system, so say which "
        f"is north-like: {choice_between(catalogue, readings)}"
    )
