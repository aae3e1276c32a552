"""Write points and their labels as a drawing.

GDAL writes either a point or its label, and ezdxf holds the whole drawing in memory, so the few
lines of DXF R12 are written here. `dxf_own` reads them back, and expects exactly these lines.
"""

import json
import os
import re
from collections import Counter
from pathlib import Path

import polars as pl

from ...base.diagnostics import Diagnostic, warning
from ...base.errors import counted
from ...crs.proj_database import code_of
from ..batches import batches_of
from ..output import Metadata, X, Y, Z

_HEADER = "9\n$ACADVER\n1\nAC1009\n9\n$DWGCODEPAGE\n3\nANSI_1252\n9\n$PDMODE\n70\n3\n"
START = f"0\nSECTION\n2\nHEADER\n{_HEADER}0\nENDSEC\n0\nSECTION\n2\nENTITIES\n"
# CAD software acts on these.
_CODES = re.compile(r"[^ -~\xa0-\xff]|\^|\\(?=[UM]\+)|%(?=[%<])|(?<=%)%")
_LONGEST_TEXT = 250

# DXF has no place for a CRS, so comments at its end hold one. CAD software drops them when it saves
# the drawing, which is right, since it may have moved the points. The 1 is this format's version.
_CRS_COMMENT = "soldner crs 1:"
_COMMENT_LENGTH, _TAIL_BYTES = 200, 1 << 16

Losses = Counter[tuple[str, str]]  # rows, by a warning's code and words


def write(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write each row as a POINT on the layer `points`, and its label as TEXT on `labels`."""
    has_heights = Z in frame.collect_schema()
    height = pl.col(Z).fill_nan(None) if has_heights else pl.lit(0.0)
    text_height = 1e-5 if "lat" in metadata.added else 1.0
    lost = Losses()
    with path.open("w", encoding="cp1252", newline="\r\n") as file:
        file.write(START)
        for batch in batches_of(frame.select(X, Y, z=height, label=metadata.label_text)):
            for x, y, z, label in batch.iter_rows():
                if x is None:
                    lost["rows_not_written", "rejected, so without a place in DXF"] += 1
                    continue
                if z is None:
                    lost["value_changed", "without Z, which DXF has at height 0"] += 1
                place = f"10\n{x!r}\n20\n{y!r}\n30\n{z or 0.0!r}\n"
                file.write(f"0\nPOINT\n8\npoints\n{place}")
                if label:
                    text = _as_text(label, lost)
                    file.write(f"0\nTEXT\n8\nlabels\n{place}40\n{text_height}\n1\n{text}\n")
        file.write(f"0\nENDSEC\n{_crs_comments(metadata)}0\nEOF\n")

    held = f"the points, labelled with {metadata.label!r}" if metadata.label else "the points"
    text = f"DXF holds {held}, and no other column and no CRS that CAD software reads"
    warnings = [warning("dxf_drops_columns", f"{text}; GeoPackage holds them all")]
    for (code, why), count in lost.items():
        warnings.append(warning(code, f"{counted(count, 'row')} {why}"))
    return warnings


def _crs_comments(metadata: Metadata) -> str:
    crs = metadata.crs_of(None)  # refuses several
    if crs is None:
        return ""
    text = json.dumps(code_of(crs) or crs.to_wkt())  # in ASCII, on one line
    starts = range(0, len(text), _COMMENT_LENGTH)
    return "".join(f"999\n{_CRS_COMMENT}{text[at : at + _COMMENT_LENGTH]}\n" for at in starts)


def crs_in_comments(path: Path) -> str | None:
    """Give the CRS of a drawing that `write` made."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
        tail = file.read().decode("latin-1").rpartition("ENDSEC")[2]
    pieces = re.findall(rf"\n{_CRS_COMMENT}([^\r\n]*)", tail)
    try:
        return str(json.loads("".join(pieces)))
    except ValueError:
        return None


def _as_text(label: str, lost: Losses) -> str:
    """Escape a label, so that CAD software shows it as it is."""
    escaped = _CODES.sub(_spelt_out, label)
    if len(escaped) > _LONGEST_TEXT or max(label) > "\uffff":
        lost["value_changed", "with a label that DXF cannot hold whole"] += 1
        return re.sub(r"\\(U(\+\w{0,3})?)?$", "", escaped[:_LONGEST_TEXT])
    return escaped


def _spelt_out(found: re.Match[str]) -> str:
    code = ord(found[0])
    if found[0] == "^":
        return "^ "
    if code < 32:
        return f"^{chr(code + 64)}"
    return f"\\U+{code if code < 0x10000 else 0xFFFD:04X}"
