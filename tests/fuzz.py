"""Mutate cells and whole files, and look for a crash or a hang: `python tests/fuzz.py SECONDS`."""

import faulthandler
import math
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
import shapely
from random_shapes import random_shapes, write_wkb

import soldner
from soldner.base.notation.angles import parse_angles
from soldner.base.notation.lengths import NumberStyle, parse_lengths
from soldner.base.options import ANGLE_FORMATS
from soldner.formats.shape_cells import read_shapes, wkb_cells

CELLS = [
    "52°25'07.13\"N",
    "-0 30 00",
    "O 13,5",
    "52d25m07s",
    "522507.13S",
    "x961422.62",
    "1.234,5",
    "1e3",
]
FILES = [
    'id,lat,lon\n1,52.4,"13°30\'00"""\n"a\nb",52,13\n',
    "Titel\r\nNr;Breite;Länge\r\n1;52,4;13,3\r\n",
    "1 52.4 13.3\n2 52.5 13.4\n",
]
PIECES = [
    *"0123456789.,;-−+ °'\"′″:NSEWOdmsxe\t\r\n\0ö٣²",
    "9" * 400,
    "nan",
    "inf",
    "  ",
    '""',
    "^a$",
    "*",
]
WKB_PIECES = [
    b"",
    *(bytes([byte]) for byte in (*range(9), 0x20, 0x40, 0x80, 0xFF)),
    *(count.to_bytes(4, "little") for count in (0, 1, 1003, 2**28, 2**31, 2**32 - 1)),
    b"\1\7\0\0\0\1\0\0\0" * 40,
]


def mutated(text, chance):
    for _ in range(chance.randint(1, 4)):
        at = chance.randint(0, len(text))
        text = text[:at] + chance.choice([*PIECES, "", text]) + text[at + chance.randint(0, 2) :]
    return text


def fuzz_cells(chance, count=20_000):
    cells = pl.Series([mutated(chance.choice(CELLS), chance) for _ in range(count)])
    results = [parse_angles([cells], chance.random() < 0.5, form) for form in ANGLE_FORMATS]
    results += [parse_lengths(cells, NumberStyle(mark, chance.random() < 0.5)) for mark in ".,"]
    for values in results:
        for cell, value in zip(cells, values, strict=True):
            if value is not None and math.isfinite(value):
                assert re.search("[0-9]", cell), cell
                assert not re.search("[;\0ö٣²*^]", cell), cell
    return count


def mutated_wkb(wkb, chance):
    for _ in range(chance.randint(1, 3)):
        at = chance.choice([chance.randint(0, 24), chance.randint(0, len(wkb))])
        piece = chance.choice([*WKB_PIECES, chance.randbytes(1), wkb[: chance.randint(0, 40)]])
        wkb = wkb[:at] + piece + wkb[at + chance.choice([len(piece), len(piece), 0, 16]) :]
    return wkb


def fuzz_shapes(chance, folder, count=5000):
    """What the walk accepts must be what GEOS reads, and no row may stop a conversion."""
    given = random_shapes(14, has_z=chance.random() < 0.5, seed=chance.getrandbits(32))
    whole = shapely.to_wkb(given, byte_order=chance.randint(0, 1))
    cells = [mutated_wkb(chance.choice(whole), chance) for _ in range(count)]
    shapes = read_shapes(pl.Series(cells, dtype=pl.Binary))
    written = wkb_cells(shapes, np.ones(count, bool))
    assert written.is_null().to_list() == (shapes.faults > 0).tolist()
    with np.errstate(all="ignore"):
        accepted = np.array(cells, object)[shapes.faults == 0]
        theirs = shapely.from_wkb(accepted, on_invalid="ignore")
        ours = shapely.from_wkb(written.drop_nulls().to_numpy(), on_invalid="ignore")
    places = [shapely.get_coordinates(g[~shapely.is_missing(theirs)]) for g in (ours, theirs)]
    assert np.array_equal(*places, equal_nan=True)

    write_wkb(Path(folder, "in.parquet"), [*whole, *cells], "EPSG:3068")
    output = Path(folder, chance.choice(["out.parquet", "out.csv", "out.geojson", "out.gpkg"]))
    options = {"target": "EPSG:25833", "overwrite": True, "densify": chance.choice([1e4, np.inf])}
    assert soldner.convert_file(Path(folder, "in.parquet"), output, **options).rows == count + 14
    return count


def fuzz_file(chance, folder):
    text = mutated(chance.choice(FILES), chance)
    Path(folder, "in.csv").write_bytes(
        text.encode(chance.choice(["utf-8", "utf-16", "cp1252"]), "replace")
    )
    try:
        output = Path(folder, chance.choice(["out.parquet", "out.csv"]))
        soldner.convert_file(Path(folder, "in.csv"), output, target=18, overwrite=True)
    except BaseException as error:
        if not isinstance(error, soldner.InputError) or "cannot " in str(error):
            raise AssertionError(repr(text)) from error


if __name__ == "__main__":
    end, seed, cells = time.monotonic() + float(sys.argv[1]), 0, 0
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < end:
            faulthandler.dump_traceback_later(60, exit=True)
            chance, seed = random.Random(seed), seed + 1
            cells += fuzz_cells(chance) + fuzz_shapes(chance, folder)
            for _ in range(100):
                fuzz_file(chance, folder)
    print(f"{cells:,} cells and {seed * 100:,} files: no crash, no hang")
