"""Make columns fit a layer's fields, and say what that costs."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import polars as pl

from ...base.diagnostics import Diagnostic, note, warning
from ...base.errors import counted, listed
from ..catalogue import TEXT_TYPES
from ..flatten import flattened

_KEPT = (pl.String, pl.Boolean, pl.Date, pl.Datetime, pl.Float32, pl.Float64)
_WHOLE = (pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32)


class Limits(NamedTuple):
    """What a format cannot hold."""

    format: str
    name_bytes: int = 1000
    text_bytes: int | None = None
    decimals: int | None = None
    has_bytes: bool = True
    forbidden: str = r"\x00"  # characters
    not_in_names: str = r"[\x00-\x1f]"


def field_names(
    columns: Iterable[str], limits: Limits, reserved: Iterable[str] = ()
) -> dict[str, str]:
    """Distinct in any letter case. A name that fits keeps it, whatever is cut to its length."""
    taken, names = {name.casefold() for name in reserved}, {}
    longest = limits.name_bytes
    for column in sorted(columns, key=lambda name: len(name.encode()) > longest):
        plain = re.sub(limits.not_in_names, "_", column) or "field"
        for count in itertools.count(1):
            mark = f"_{count}" if count > 1 else ""
            name = plain.encode()[: longest - len(mark)].decode(errors="ignore").rstrip() + mark
            if name.casefold() not in taken:
                break
        taken.add(name.casefold())
        names[column] = name
    return names


class Fields:
    """The attributes of one frame."""

    def __init__(self, schema: pl.Schema, limits: Limits) -> None:
        self._limits, self._losses = limits, Counter[tuple[str, str]]()
        self._types = {name: dtype for name, dtype in schema.items() if not name.startswith("\0")}
        self.names = field_names(self._types, limits)
        kept = (*_KEPT, *_WHOLE, *[pl.Binary] * limits.has_bytes)
        self._as_text = [name for name, dtype in self._types.items() if dtype not in kept]

    def of(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A batch's attributes, under their new names."""
        texts = (
            flattened(batch.lazy().select(pl.selectors.by_name(self._as_text)))
            .cast(pl.String)
            .collect()
        )
        columns = (texts[name] if name in texts else batch[name] for name in self._types)
        return pl.DataFrame({self.names[cells.name]: self._fitted(cells) for cells in columns})

    def diagnostics(self, added: list[str]) -> list[Diagnostic]:
        """Say what the format changed. Ask once all rows have passed."""
        format, found = self._limits.format, []
        renamed = {old: new for old, new in self.names.items() if old != new}
        if renamed:
            pairs = listed((f"{old!r} as {new!r}" for old, new in renamed.items()), 100)
            text = f"{format} cannot hold some names, and has {pairs}"
            if set(renamed) <= set(added):
                found.append(note("added_field_renamed", text))
            else:
                found.append(warning("field_renamed", text))
        changed = [
            name for name in self._as_text if self._types[name] not in (*TEXT_TYPES, pl.Null)
        ]
        if changed:
            found.append(
                warning(
                    "type_changed",
                    f"{format} has no type for {listed(changed)}, and holds them as text",
                )
            )
        for (name, loss), count in self._losses.items():
            if count:
                found.append(
                    warning(
                        "value_changed",
                        f"{name!r}: {format} {loss}, which changed {counted(count, 'row')}; "
                        "Parquet keeps every value",
                    )
                )
        return found

    def _fitted(self, cells: pl.Series) -> pl.Series:
        limits = self._limits

        def count(loss: str, rows: pl.Series) -> int:
            self._losses[cells.name, loss] += (found := int(rows.sum()))
            return found

        if cells.dtype == pl.String:
            if count("cannot hold some control characters", cells.str.contains(limits.forbidden)):
                cells = cells.str.replace_all(limits.forbidden, "\ufffd")
            if most := limits.text_bytes:
                count(f"cuts text at {most} bytes", cells.str.len_bytes() > most)
        elif cells.dtype == pl.Datetime:
            count("keeps times to the millisecond", cells.dt.nanosecond() % 1_000_000 != 0)
        elif cells.dtype.is_float() and limits.decimals:
            is_cut = (cells.round(limits.decimals) - cells).abs() > cells.abs() * 1e-12
            count(f"keeps {limits.decimals} decimals", is_cut & cells.is_finite())
        return cells
