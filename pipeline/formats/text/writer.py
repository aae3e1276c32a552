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

# Text that a spreadsheet would run. A signed number or angle, or a sign alone, is harmless.
_FORMULA_STARTS = (
    r"\s*[=@].",  # =A1
    r"[-+]+\s*[\p{L}=@]",  # -A1
    r"[-+].*[(|!]",  # a call, or a link to another program or sheet
    r"[-+][0-9.,]+[+*/^]",  # -1+2
)
_FORMULA = f"^(?:{'|'.join(_FORMULA_STARTS)})"
_FORMULA_IN_HEADER = re.compile("[=@].|[-+][A-Za-z]")


def write_csv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write a frame as text with the delimiter, decimal mark and encoding of the metadata.

    Gives a warning if a spreadsheet would run some text as a formula.
    """
    return _write(frame, path, metadata, metadata.style)


def write_tsv(frame: pl.LazyFrame, path: Path, metadata: Metadata) -> list[Diagnostic]:
    """Write a frame as `write_csv` does, but always with tabs."""
    return _write(frame, path, metadata, metadata.style._replace(delimiter="\t"))


def _write(
    frame: pl.LazyFrame, path: Path, metadata: Metadata, style: TextStyle
) -> list[Diagnostic]:
    """Stream a frame into a text file, and warn of text that a spreadsheet would run.

    Such text is written as it is, since escaping it would change the user's data.
    """
    frame = flattened(frame)
    if style.decimal != ".":
        numbers = pl.col([name for name in metadata.added if name not in metadata.labels])
        frame = frame.with_columns(numbers.str.replace(".", style.decimal, literal=True))
    schema = frame.collect_schema()
    texts = [name for name in schema if schema[name] in TEXT_TYPES and name not in metadata.added]
    formulas = {name: name for name in schema if _FORMULA_IN_HEADER.match(name)}

    def look_for_formulas(rows: pl.DataFrame) -> pl.DataFrame:
        """Note in `formulas` each column's first formula, and give the rows back unchanged."""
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
    """Find the first cell that a spreadsheet would take for a formula."""
    # Comparing is far cheaper than matching. A formula sorts before 0, or from = up to A.
    least, greatest = str(cells.min()), str(cells.max())
    if least >= "A" or (least >= "0" and greatest < "="):
        return None
    cells = cells.filter((cells < "0") | ((cells >= "=") & (cells < "A")))
    cells = cells.filter(cells.cast(pl.Float64, strict=False).is_null())
    return next(iter(cells.filter(cells.str.contains(_FORMULA))), None)


def _recode(path: Path, encoding: str) -> None:
    """Rewrite a UTF-8 file in another encoding, and refuse text which that cannot hold.

    polars writes only UTF-8.
    """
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
