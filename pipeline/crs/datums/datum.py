"""A datum, and the record of an operation that led from one to another."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any, NamedTuple

from ...base.diagnostics import Diagnostic, option, warning
from ...base.errors import UsageError
from ...base.row_findings import ROWS, WHERE, Finding, RowFinding, as_diagnostics
from ...kernels import BESSEL, Ellipsoid

FERRO = -(17 + 40 / 60)  # degrees east of Greenwich (EPSG meridian 8909)

ELLIPSOID_ALONE = "an ellipsoid alone does not fix a datum"

_SAME_AXIS = 0.5  # metres


class Datum(NamedTuple):
    """A datum as one definition writes it. Compare two by `same_datum`, never by `==`.

    `crs` is a geographic CRS for pyproj, or None where only the ellipsoid is known.
    """

    name: str
    crs: str | None
    ellipsoid: Ellipsoid


DHDN = Datum("DHDN (EPSG:4314)", "EPSG:4314", BESSEL)
WGS84 = Datum("WGS 84 (EPSG:4326)", "EPSG:4326", Ellipsoid(6378137.0, 1 / 298.257223563))


def equal_ellipsoids(one: Ellipsoid, other: Ellipsoid) -> bool:
    """Tell whether two ellipsoids differ by rounding at most."""
    return all(map(math.isclose, one, other))


def alike_ellipsoids(one: Ellipsoid, other: Ellipsoid) -> bool:
    """Tell whether two ellipsoids can be meant as one, as GRS 80 and WGS 84 often are."""
    minor, other_minor = one.a * (1 - one.f), other.a * (1 - other.f)
    return abs(one.a - other.a) < _SAME_AXIS and abs(minor - other_minor) < _SAME_AXIS


def unnamed_datum(ellipsoid: Ellipsoid) -> Datum:
    """Give the datum of a system that gives only its ellipsoid."""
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
    grid_doubt: str | None = None
    # Outside its area: how far off it may be, if that is known, and the same in words.
    error_m: float | None = None
    remark: str | None = None

    @property
    def needs_warning(self) -> bool:
        """Tell whether it ran outside its area, without a needed epoch, or on a doubtful grid."""
        return bool(self.outside_area or self.lacks_epoch or self.grid_doubt)

    def to_record(self) -> dict[str, Any]:
        """Give the fields as JSON values; those from `pinned` on only where they apply."""
        always = ("name", "accuracy_m", "missing_grid", "missing_grid_accuracy_m")
        return {key: value for key, value in self._asdict().items() if value or key in always}


def operation_warnings(rows: Mapping[OperationUsed, int]) -> list[Diagnostic]:
    """Word `operation_findings` where the rows have no numbers, as in arrays."""
    return as_diagnostics(operation_findings(rows, {}))


def operation_findings(
    rows: Mapping[OperationUsed, int], first_rows: Mapping[OperationUsed, int]
) -> list[Finding]:
    """Warn where an operation may not be the right one, or its stated accuracy does not hold."""
    by_warning: dict[tuple[str, str], list[OperationUsed]] = defaultdict(list)
    for used in filter(rows.get, rows):
        if used.outside_area:
            remark = used.remark or "no accuracy is stated there"
            text = f"{used.name} was applied outside its area of use: {ROWS}{WHERE}; {remark}"
            by_warning["operation_outside_area", text].append(used)
        if used.lacks_epoch:
            text = (
                f"{used.name} depends on time, and ran without the year of {option('--epoch')}: "
                f"{ROWS}, for which no accuracy is stated{WHERE}"
            )
            by_warning["missing_epoch", text].append(used)
    warnings: list[Finding] = []
    for (code, text), records in by_warning.items():
        firsts = sorted(first_rows[used] for used in records if used in first_rows)
        count = sum(rows[used] for used in records)
        warnings.append(RowFinding(code, text, count, tuple(firsts[:1])))
    reasons = {used.grid_doubt for used, count in rows.items() if count and used.grid_doubt}
    for reason in sorted(reasons):
        warnings.append(
            warning("grid_datum_unknown", f"{reason}; check the result at a known point")
        )
    return warnings


def unused_choice_warnings(choice: ShiftChoice) -> list[Diagnostic]:
    """Warn of `--grid` and `--operation` in a run in which no row changed its datum."""
    return [
        warning(
            "option_unused",
            f"{option(flag)} was not used, as no row changed its datum; leave it out, or name a "
            "CRS in place of `geographic`",
        )
        for flag, value in (("--grid", choice.grid), ("--operation", choice.operation))
        if value
    ]


def would_be_a_guess(source: Datum, target: Datum, why: str) -> UsageError:
    """Make the error that refuses a change of datum for which there is only a ballpark guess."""
    return UsageError(
        f"cannot change datum from {source.name} to {target.name} without a ballpark guess, "
        f"which can be hundreds of metres off: {why}",
        code="no_datum_operation",
    )


def datum_record(datum: Datum) -> dict[str, Any]:
    """Give a datum as JSON values."""
    return datum._asdict() | {"ellipsoid": datum.ellipsoid._asdict()}


def datum_from(record: dict[str, Any]) -> Datum:
    """Rebuild a datum from the JSON values that `datum_record` gave."""
    return Datum(record["name"], record["crs"], Ellipsoid(**record["ellipsoid"]))
