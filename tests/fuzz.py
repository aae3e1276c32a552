"""Mutate cells and whole files, and look for a crash or a hang: `python tests/fuzz.py SECONDS`."""

import faulthandler
import math
import random
import re
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

import soldner
from soldner.base.notation.angles import parse_angles
from soldner.base.notation.lengths import NumberStyle, parse_lengths
from soldner.base.options import ANGLE_FORMATS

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
            cells += fuzz_cells(chance)
            for _ in range(100):
                fuzz_file(chance, folder)
    print(f"{cells:,} cells and {seed * 100:,} files: no crash, no hang")
