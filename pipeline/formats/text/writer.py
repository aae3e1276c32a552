"""Write CSV and TSV, with a header."""

import re
import shutil
from pathlib import Path

import polars as pl

from ...base.diagnostics import Diagnostic, option, warning
from ...base.errors import OutputError, listed
from ...storage.local import draft_name
from ..catalogue import TEXT_TYPES
from ..flatten import flattened
from ..output import Metadata, TextStyle

# A signed number or angle, or a sign alone, is harmless.
_FORMULA = r"^(?:\s*[=@].|[-+]+\s*[\p{L}=@]|[-+].*[(|!]|[-+][0-9.,]+[+*/^])"


def write_csv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    return _write(frame, path, metadata, metadata.style)


def write_tsv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    return _write(frame, path, metadata, metadata.style._replace(delimiter="\t"))


def _write(
    frame: pl.LazyFrame, path: Path, metadata: Metadata, style: TextStyle
) -> list[Diagnostic]:
    frame = flattened(frame)
    if style.decimal != ".":
        numbers = pl.col([name for name in metadata.added if name not in metadata.labels])
        frame = frame.with_columns(numbers.str.replace(".", style.decimal, literal=True))
    schema = frame.collect_schema()
    texts = [name for name in schema if schema[name] in TEXT_TYPES and name not in metadata.added]
    formulas = {name: name for name in schema if re.match("[=@].|[-+][A-Za-z]", name)}

    def look_for_formulas(rows: pl.DataFrame) -> pl.DataFrame:
        for name in texts:
            if name not in formulas and (found := _first_formula(rows[name].cast(pl.String))):
                formulas[name] = found
        return rows

    with path.open("wb") as file:
        frame.map_batches(
            look_for_formulas, streamable=True, validate_output_schema=False
        ).sink_csv(
            file,
            separator=style.delimiter,
            null_value='""' if style.delimiter == " " else "",
        )
    if style.encoding != "utf-8":
        _recode(path, style.encoding)
    if not formulas:
        return []
    return [
        warning(
            "spreadsheet_formula",
            f"{listed(map(repr, sorted(formulas)))}: a spreadsheet would run text such as "
            f"{min(formulas.values())[:40]!r} as a formula; for spreadsheets, write xlsx",
        )
    ]


def _first_formula(cells: pl.Series) -> str | None:
    # Comparing is far cheaper than matching. Those marks sort before 0, or between 9 and A.
    least, greatest = str(cells.min()), str(cells.max())
    if least >= "A" or (least >= "0" and greatest < "="):
        return None
    cells = cells.filter((cells < "0") | (cells >= "=") & (cells < "A"))
    cells = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
    return next(iter(cells.filter(cells.str.contains(_FORMULA))), None)


def _recode(path: Path, encoding: str) -> None:
    as_utf8 = path.rename(path.with_name(draft_name()))
    try:
        with (
            as_utf8.open(encoding="utf-8", newline="") as source,
            path.open("w", encoding=encoding, newline="") as target,
        ):
            shutil.copyfileobj(source, target)
    except UnicodeEncodeError as error:
        raise OutputError(
            f"{encoding} cannot hold {error.object[error.start]!r}; leave "
            f"{option('--keep-dialect', True)} out",
            code="format_cannot_hold",
        ) from None
    finally:
        as_utf8.unlink()
