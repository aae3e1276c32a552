"""A datum, and the record of an operation that led from one to another."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...base.diagnostics import Diagnostic, option, warning
from ...base.errors import UsageError, counted
from ...kernels import BESSEL, Ellipsoid

FERRO = -(17 + 40 / 60)  # degrees east of Greenwich (EPSG meridian 8909)

ELLIPSOID_ALONE = "an ellipsoid alone does not fix a datum"


class Datum(NamedTuple):
    """`crs` is a geographic CRS for pyproj, or None where only the ellipsoid is known."""

    name: str
    crs: str | None
    ellipsoid: Ellipsoid


DHDN = Datum("DHDN (EPSG:4314)", "EPSG:4314", BESSEL)
WGS84 = Datum("WGS 84 (EPSG:4326)", "EPSG:4326", Ellipsoid(6378137.0, 1 / 298.257223563))


def unnamed_datum(ellipsoid: Ellipsoid) -> Datum:
    """The datum of a system that gives only its ellipsoid."""
    a, f = ellipsoid
    shape = f"a = {a:.12g} m, 1/f = {1 / f:.10g}" if f else f"sphere of {a:.12g} m"
    return Datum(f"an unnamed datum ({shape})", None, ellipsoid)


class ShiftChoice(NamedTuple):
    """What the user has settled about a change of datum."""

    grid: str | None = None
    operation: str | None = None
    epoch: float | None = None


class OperationUsed(NamedTuple):
    """An operation that was used, and the missing grid that would have done better."""

    name: str
    accuracy_m: float | None
    missing_grid: str | None = None
    missing_grid_accuracy_m: float | None = None
    pinned: bool = False
    outside_area: bool = False
    epoch: float | None = None
    lacks_epoch: bool = False

    def to_record(self) -> dict[str, Any]:
        """As JSON values; the last four only where they apply."""
        return {k: v for k, v in self._asdict().items() if v or k not in self._fields[4:]}


def operation_warnings(rows: Mapping[OperationUsed, int]) -> list[Diagnostic]:
    """Warn where the accuracy that an operation states does not hold."""
    doubts: Counter[tuple[str, str]] = Counter()
    for used, count in rows.items():
        if used.outside_area:
            doubt = f"{used.name} was applied outside its area of use"
            doubts["operation_outside_area", doubt] += count
        if used.lacks_epoch:
            doubt = f"{used.name} depends on time, and ran without the year of {option('--epoch')}"
            doubts["missing_epoch", doubt] += count
    return [
        warning(code, f"{doubt}: {counted(count, 'row')}, for which no accuracy is stated")
        for (code, doubt), count in doubts.items()
        if count
    ]


def would_be_a_guess(source: Datum, target: Datum, why: str) -> UsageError:
    """The refusal of a change of datum."""
    return UsageError(
        f"cannot change datum from {source.name} to {target.name} without a ballpark guess, "
        f"which can be hundreds of metres off: {why}",
        code="no_datum_operation",
    )


def datum_record(datum: Datum) -> dict[str, Any]:
    """As JSON values."""
    return datum._asdict() | {"ellipsoid": datum.ellipsoid._asdict()}


def datum_from(record: dict[str, Any]) -> Datum:
    """The reverse of `datum_record`."""
    return Datum(record["name"], record["crs"], Ellipsoid(**record["ellipsoid"]))
