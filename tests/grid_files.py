"""Write small NTv2 and GeoTIFF grids, each of which shifts all its points alike."""

import struct
from typing import NamedTuple

from support import write

BESSEL, GRS80 = (6377397.155, 6356078.963), (6378137.0, 6356752.314)
NO_AXES = (0.0, 0.0)


class Patch(NamedTuple):
    """A box of whole degrees, and its shift in seconds to the north and east."""

    south: int = 52
    north: int = 53
    west: int = 13
    east: int = 14
    shift: tuple[float, float] = (1, 2)


BERLIN = Patch()


def ntv2(name, source="DHDN90", target="ETRS89", axes=(BESSEL, GRS80), patches=(BERLIN,), **form):
    """Write an NTv2 file. Patches after the first are its sub-grids.

    `form` may give the byte `order`, and the `padding` of texts.
    """
    order, padding = form.get("order", "<"), form.get("padding", " ")

    def records(**values):
        packed = b""
        for key, value in values.items():
            packed += key.ljust(8).encode()
            if isinstance(value, str):
                packed += value.ljust(8, padding if "SYSTEM" in key else " ")[:8].encode("latin-1")
            else:
                packed += struct.pack(order + ("i4x" if isinstance(value, int) else "d"), value)
        return packed

    content = records(
        NUM_OREC=11, NUM_SREC=11, NUM_FILE=len(patches), GS_TYPE="SECONDS", VERSION="NTv2.0"
    )
    content += records(SYSTEM_F=source, SYSTEM_T=target)
    content += records(MAJOR_F=axes[0][0], MINOR_F=axes[0][1])
    content += records(MAJOR_T=axes[1][0], MINOR_T=axes[1][1])
    for number, (south, north, west, east, shift) in enumerate(patches):
        count = (north - south + 1) * (east - west + 1)
        parent = "P0" if number else "NONE"
        content += records(SUB_NAME=f"P{number}", PARENT=parent, CREATED="", UPDATED="")
        content += records(S_LAT=south * 3600.0, N_LAT=north * 3600.0)
        content += records(E_LONG=-east * 3600.0, W_LONG=-west * 3600.0)
        content += records(LAT_INC=3600.0, LONG_INC=3600.0, GS_COUNT=count)
        content += struct.pack(f"{order}4f", shift[0], -shift[1], 0, 0) * count
    return write(name, content + records(END=0))


def geotiff(name, source=4314, target=4258, patch=BERLIN, order="<", is_big=False):
    """Write a grid in PROJ's profile of GeoTIFF, between two EPSG codes; None states no CRS."""
    rows, columns = patch.north - patch.south + 1, patch.east - patch.west + 1
    pixels = struct.pack(f"{order}2f", *patch.shift) * rows * columns
    items = '<Item name="TYPE">HORIZONTAL_OFFSET</Item>'
    if target:
        items += f'<Item name="target_crs_epsg_code">{target}</Item>'
    geo_keys = [1, 1, 1, 3, 1024, 0, 1, 2, 1025, 0, 1, 2, 2048, 0, 1, source or 32767]
    start = 16 if is_big else 8
    tags = {
        256: ("H", [columns]),
        257: ("H", [rows]),
        258: ("H", [32, 32]),
        262: ("H", [1]),
        273: ("I", [start]),
        277: ("H", [2]),
        278: ("H", [rows]),
        279: ("I", [len(pixels)]),
        284: ("H", [1]),
        338: ("H", [0]),
        339: ("H", [3, 3]),
        33550: ("d", [1, 1, 0]),
        33922: ("d", [0, 0, 0, patch.west, patch.north, 0]),
        34735: ("H", geo_keys),
        42112: ("B", f"<GDALMetadata>{items}</GDALMetadata>\0".encode()),
    }
    offset = "Q" if is_big else "I"
    width, entries, body = struct.calcsize(offset), b"", pixels
    for tag, (kind, values) in tags.items():
        value = struct.pack(f"{order}{len(values)}{kind}", *values)
        if len(value) > width:
            value, body = struct.pack(order + offset, start + len(body)), body + value
        type_code = {"B": 2, "H": 3, "I": 4, "d": 12}[kind]
        entries += struct.pack(f"{order}HH{offset}", tag, type_code, len(values))
        entries += value.ljust(width, b"\0")
    version = struct.pack(f"{order}3H", 43, 8, 0) if is_big else struct.pack(f"{order}H", 42)
    head = (b"II" if order == "<" else b"MM") + version
    head += struct.pack(order + offset, start + len(body))
    count = struct.pack(order + ("Q" if is_big else "H"), len(tags))
    return write(name, head + body + count + entries + bytes(width))
