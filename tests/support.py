"""Helpers that several test modules share."""

import contextlib
import dataclasses
import os
import re
import struct
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
import xlwt

import soldner
from soldner.kernels import Ellipsoid

ROOT = Path(__file__).parent.parent
SOLDNER = [sys.executable, "-m", "soldner"]
MARKUP_NAME = "&lt;u&gt;" if os.name == "nt" else "<u>"  # Windows allows no < in a file's name

# The trig point Rauenberg in system 18: by Loewe's formulas at 30 digits, and by GeographicLib.
RAUENBERG = (52.453339166666666, 13.368035555555556)
RAUENBERG_LOEWE = (3891.3969182491, -17616.601280441)
RAUENBERG_EXACT = (3891.39698390, -17616.60128032)


def reference(name):
    """A file of the published reference data, which is not ours to ship."""
    folder = os.environ.get("SOLDNER_REFERENCE_DATA")
    if not folder:
        pytest.skip("SOLDNER_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder, name)


def system_at(lat, lon, a=6378137.0, f=1 / 298.257223563, **changes):
    return dataclasses.replace(
        soldner.system(18),
        id="test",
        lat=lat,
        lon=lon,
        ellipsoid=Ellipsoid(a, f),
        number=None,
        **changes,
    )


def catalogue(rows, seed=0):
    """Random points within about 100 km of randomly chosen Prussian origins."""
    random, systems = np.random.default_rng(seed), [soldner.system(n) for n in range(1, 41)]
    index = random.integers(0, 40, rows)
    return pl.DataFrame(
        {
            "id": np.arange(rows),
            "lat": np.array([s.lat for s in systems])[index] + random.uniform(-0.8, 0.8, rows),
            "lon": np.array([s.lon for s in systems])[index] + random.uniform(-1.2, 1.2, rows),
            "system": pl.Series([s.id for s in systems]).gather(index),
        }
    )


def rauenberg(**columns):
    return pl.DataFrame({"lat": [RAUENBERG[0]], "lon": [RAUENBERG[1]], **columns})


def write(name, content, encoding="utf-8"):
    """Write a file below the working folder, and give its name."""
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, pl.DataFrame):
        content.write_parquet(name)
    else:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name


def converted(input, **options):
    """The output of converting a file, and the report."""
    report = soldner.convert_file(input, "converted.parquet", overwrite=True, **options)
    return pl.read_parquet("converted.parquet"), report


def first_point(frame, *columns):
    return frame.select(columns or ("northing", "easting")).row(0)


def in_process(*arguments, **settings):
    """Run the command in a process of its own."""
    command = [*SOLDNER, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=200, **settings)


def words_of(line):
    """Split a command line that is quoted for a POSIX shell or for Windows.

    A backslash stays, as in a path, and "" within double quotes is one of them.
    """
    piece = r"""'([^']*)'|"((?:[^"]|"")*)"|([^\s'"])"""

    def unquoted(match):
        return match[1] or match[3] or (match[2] or "").replace('""', '"')

    return [re.sub(piece, unquoted, word[0]) for word in re.finditer(f"(?:{piece})+", line)]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "the awaited condition never came about"
        time.sleep(0.002)


def files_under(folder):
    return sorted(p.relative_to(folder).as_posix() for p in Path(folder).rglob("*") if p.is_file())


def workbook(name, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(name)
    return name


def old_workbook(name, **sheets):
    book = xlwt.Workbook()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for number, row in enumerate(rows):
            for column, value in enumerate(row):
                sheet.write(number, column, value)
    book.save(name)
    return name


def constant_grid(name):
    """An NTv2 grid from Bessel to GRS 80 over 52…53° N, 13…14° E that shifts 1″ north, 2″ east."""

    def record(key, value):
        packed = (
            value.ljust(8).encode()
            if isinstance(value, str)
            else struct.pack("<q" if isinstance(value, int) else "<d", value)
        )
        return key.ljust(8).encode() + packed

    header = {
        "NUM_OREC": 11,
        "NUM_SREC": 11,
        "NUM_FILE": 1,
        "GS_TYPE": "SECONDS",
        "VERSION": "NTv2.0",
        "SYSTEM_F": "OLD",
        "SYSTEM_T": "NEW",
    }
    header |= {
        "MAJOR_F": 6377397.155,
        "MINOR_F": 6356078.963,
        "MAJOR_T": 6378137.0,
        "MINOR_T": 6356752.314,
    }
    header |= {
        "SUB_NAME": "ALL",
        "PARENT": "NONE",
        "CREATED": "",
        "UPDATED": "",
        "S_LAT": 52 * 3600.0,
        "N_LAT": 53 * 3600.0,
    }
    header |= {
        "E_LONG": -14 * 3600.0,
        "W_LONG": -13 * 3600.0,
        "LAT_INC": 3600.0,
        "LONG_INC": 3600.0,
        "GS_COUNT": 4,
    }
    nodes = struct.pack("<4f", 1, -2, 0, 0) * 4
    return write(
        name, b"".join(record(*item) for item in header.items()) + nodes + record("END", 0)
    )


def warning_codes(report):
    """List the codes of the warnings in a report or a fit."""
    return [found["code"] for found in report.diagnostics if found["level"] == "warning"]


def warnings_of(input, output="converted.parquet", **options):
    """Convert a file, and list the codes of its warnings."""
    return warning_codes(soldner.convert_file(input, output, overwrite=True, **options))


@contextlib.contextmanager
def refused(code, words):
    """Expect an error with a code. The words tell apart the guards that share that code."""
    with pytest.raises(soldner.SoldnerError, match=re.escape(words)) as caught:
        yield
    assert caught.value.code == code
