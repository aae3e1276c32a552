"""Read what the header of an NTv2 or GeoTIFF grid says. PROJ reads the shifts themselves."""

import html
import re
import struct
from typing import BinaryIO, NamedTuple

from ...base.errors import InputError, reason
from ...kernels import Ellipsoid
from ..area_of_use import Bounds

# NTv2 consists of records: a name and a value of 8 bytes each. A header has 11, a node is one.
_RECORD = 16
_HEADER = 11 * _RECORD
_EARTH_AXES = (6.3e6, 6.4e6)  # metres

_TIFF_ORDERS = {b"II": "<", b"MM": ">"}
_BIG_TIFF = 43
_TIFF_VERSIONS = (bytes([42]), bytes([_BIG_TIFF]))
_LONGEST_TAG = 1 << 24  # bytes
_GEO_KEYS, _GDAL_METADATA = 34735, 42112  # TIFF tags
_GEODETIC_CRS, _USER_DEFINED = 2048, 32767  # a GeoTIFF key, and its value for "no code"
_METADATA_ITEM = re.compile(r'<Item name="(\w+)"[^>]*>([^<]*)</Item>')


class GridEnd(NamedTuple):
    """What a header says of the datum at one end of its grid."""

    label: str  # NTv2 has 8 letters of free text, GeoTIFF a CRS's code or WKT
    ellipsoid: Ellipsoid | None = None


class Subgrid(NamedTuple):
    """A lattice of nodes, in degrees on the grid's source datum."""

    bounds: Bounds
    rows: int
    columns: int


class GridHeader(NamedTuple):
    """The header of a grid of horizontal shifts."""

    source: GridEnd
    target: GridEnd
    subgrids: tuple[Subgrid, ...] = ()  # read from NTv2 only

    def quote(self) -> str:
        """Write "from A to B" for a message, with each end's label and any semi-major axis."""
        ends = []
        for end in (self.source, self.target):
            axis = f" (a = {end.ellipsoid.a:.3f} m)" if end.ellipsoid else ""
            ends.append(f"{end.label[:60]!r}{axis}")
        return f"from {ends[0]} to {ends[1]}"


def read_header(path: str) -> GridHeader | None:
    """Read a grid's header; None for a file that is no NTv2 or GeoTIFF of horizontal shifts.

    A file that cannot be read, or is cut off, is refused.
    """
    try:
        with open(path, "rb") as file:
            start = file.read(8)
            file.seek(0)
            if start == b"NUM_OREC":
                return _ntv2_header(file)
            order_mark, version = start[:2], start[2:4].strip(b"\0")
            if order_mark in _TIFF_ORDERS and version in _TIFF_VERSIONS:
                return _geotiff_header(file, _TIFF_ORDERS[order_mark])
            return None
    except OSError as error:
        raise InputError(
            f"cannot read the grid {path}: {reason(error)}; check the path", code="cannot_read"
        ) from None
    except (struct.error, ValueError, ArithmeticError):
        raise InputError(
            f"the grid {path} is cut off or damaged; fetch it again", code="damaged_file"
        ) from None


def _ntv2_header(file: BinaryIO) -> GridHeader:
    """Read an NTv2 file's two datums and its subgrids' extents; raise if it is cut off.

    Records are read by their places, as PROJ does, since agencies vary their names.
    """
    overview = file.read(_HEADER)
    order = "<" if overview[8:9] == b"\x0b" else ">"  # the first value is always 11

    def end(name_record: int, axis_record: int) -> GridEnd:
        """Read one datum's label, and its ellipsoid if the axes are plausible for the Earth."""
        (name,) = struct.unpack_from("8s", overview, name_record * _RECORD + 8)
        a, b = struct.unpack_from(f"{order}8xd8xd", overview, axis_record * _RECORD)
        is_stated = all(_EARTH_AXES[0] < axis < _EARTH_AXES[1] for axis in (a, b))
        label = name.decode("latin-1").partition("\0")[0].strip()
        return GridEnd(label, Ellipsoid(a, 1 - b / a) if is_stated else None)

    (count,) = struct.unpack_from(f"{order}8xi", overview, 2 * _RECORD)
    subgrids = []
    for _ in range(count):
        # Seconds of arc, with longitudes positive to the west.
        south, north, east, west, lat_step, lon_step, nodes = struct.unpack_from(
            order + "8xd" * 6 + "8xI", file.read(_HEADER), 4 * _RECORD
        )
        bounds = (-west / 3600, south / 3600, -east / 3600, north / 3600)
        rows, columns = round((north - south) / lat_step) + 1, round((west - east) / lon_step) + 1
        subgrids.append(Subgrid(bounds, rows, columns))
        file.seek((nodes - 1) * _RECORD, 1)
        if len(file.read(_RECORD)) < _RECORD:
            raise ValueError("the last node is missing")
    source, target = end(name_record=5, axis_record=7), end(name_record=6, axis_record=9)
    return GridHeader(source, target, tuple(subgrids))


def _geotiff_header(file: BinaryIO, order: str) -> GridHeader | None:
    """Read a GeoTIFF grid's source and target CRS; None if it holds no horizontal shifts.

    They are where PROJ's "Geodetic TIFF grids" profile puts them.
    """
    tags = _tiff_tags(file, order)
    metadata = tags.get(_GDAL_METADATA, b"").decode("utf-8", "replace")
    # GDAL escapes a value twice.
    items = {
        name: html.unescape(html.unescape(text)).strip()
        for name, text in _METADATA_ITEM.findall(metadata)
    }
    if items.get("TYPE", "HORIZONTAL_OFFSET") != "HORIZONTAL_OFFSET":
        return None

    def stated(end: str) -> str:
        """Give the "source" or "target" CRS as an EPSG code, else as WKT, else ""."""
        code = items.get(f"{end}_crs_epsg_code")
        return f"EPSG:{code}" if code else items.get(f"{end}_crs_wkt", "")

    source = stated("source") or items.get("interpolation_crs_wkt", "")
    for key, _, _, code in struct.iter_unpack(f"{order}4H", tags.get(_GEO_KEYS, b"")):
        if key == _GEODETIC_CRS and code != _USER_DEFINED and not source:
            source = f"EPSG:{code}"
    return GridHeader(GridEnd(source), GridEnd(stated("target")))


def _tiff_tags(file: BinaryIO, order: str) -> dict[int, bytes]:
    """Read the two tags that name CRSs from the first image of a TIFF or BigTIFF."""

    def read(layout: str) -> tuple[int, ...]:
        """Unpack the file's next bytes by a `struct` layout, in its byte order."""
        return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

    is_big = read("2xH") == (_BIG_TIFF,)
    file.seek(read("4xQ" if is_big else "I")[0])
    (count,) = read("Q" if is_big else "H")
    entries = [read("H2xQQ" if is_big else "H2xII") for _ in range(count)]

    tags = {}
    for tag, length, offset in entries:
        size = 2 * length if tag == _GEO_KEYS else length
        # A value of a few bytes stands in place of its offset, and is too short to name a CRS.
        if tag in (_GEO_KEYS, _GDAL_METADATA) and 8 < size < _LONGEST_TAG:
            file.seek(offset)
            tags[tag] = file.read(size)
    return tags
