"""Define the values that `soldner.identify` gives, and that `soldner identify` prints."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from ..crs.systems.system import System, to_record

Verdict = Literal["one", "several", "none"]

IDENTIFICATION_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A way to read a list that fits the evidence.

    Attributes:
        system: The SPEC for `source=`. For a list that lacks millions, has an added zone prefix
            or has a reversed axis, it is WKT with another false origin or other axes.
        options: The words to give `soldner convert` for this input, beginning with `--from`.
        name: The system's id or code and its name.
        columns: The value for `columns=`, north-like first; None for a geometry.
        unit: The value for `unit=`, or None where none is needed.
        millions: How the list's values differ from the system's, in words; or "".
        reversed_axes: Which of the list's axes count against the system's, in words; or "".
        lat: The latitude of a point in the middle of the list.
        lon: Its longitude.
        on_wgs84: Whether those are on WGS 84. If not, no operation leads there, and they are on
            the system's own datum, which may be hundreds of metres from a map's.
        operation: The value for `operation=`, where the list lies beyond the areas of its datum's
            operations; else None.
        datum_error_m: How far the change to WGS 84 may be off; None if that is unknown.
        accuracy: How far the converted list may be off if this reading is right, in words.
        town: The town nearest to that point, if the gazetteer is installed.
        group: A number from 1, shared by candidates that put the points within 1 km of each other.
        apart_m: How far it puts the points from where the first of its group does, at most.
        near_m: The distance from the list's centre to the place of `near`, if that was given.
        known_m: The distance by which it misses each known point. Without `known`, those are some
            of the rows that hold a latitude and a longitude.
        names: The towns that lie by the points that have their names.
    """

    system: str
    options: tuple[str, ...]
    name: str
    columns: tuple[str, str] | None
    unit: str | None
    millions: str
    reversed_axes: str
    lat: float
    lon: float
    on_wgs84: bool
    operation: str | None
    datum_error_m: float | None
    accuracy: str
    town: str | None
    group: int
    apart_m: float
    near_m: float | None
    known_m: tuple[float, ...]
    names: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class EstimatedOrigin:
    """The place where a list's coordinates would be zero, going by its known points.

    Attributes:
        system: An approximate system on WGS 84 with that origin, for `source=`.
        uncertainty_m: How far the true origin may be from it, if `columns` and `unit` are right.
        columns: The value for `columns=`, north-like first; None for a geometry.
        unit: The list's unit, which is also the system's.
        residual_m: The most by which it misses a known point; None if there is only one.
    """

    system: System
    uncertainty_m: float
    columns: tuple[str, str] | None
    unit: str
    residual_m: float | None


@dataclass(frozen=True, kw_only=True)
class Identification:
    """The outcome of `soldner.identify`.

    Attributes:
        verdict: "one" if the evidence excludes every other reading and a coincidence, "several"
            if it does not, and "none" if no system fits.
        candidates: The readings that fit, best first.
        coincidence: The estimated chance that a list of some other system would fit a candidate
            as well as this list fits the first. None without candidates.
        origins: Where none fits and points are known, the estimated origins, likeliest first.
        names_tried: How many different names of points were looked up.
        advice: What the evidence cannot tell, and what would settle it.
        diagnostics: The notes and warnings, each with its `code`, `level` and `message`.
    """

    verdict: Verdict
    candidates: tuple[Candidate, ...]
    coincidence: float | None
    origins: tuple[EstimatedOrigin, ...]
    names_tried: int
    advice: tuple[str, ...]
    diagnostics: tuple[dict[str, str], ...]

    def to_dict(self) -> dict[str, Any]:
        """Give the outcome as JSON values, as `--json` prints it."""
        origins = [asdict(origin) | {"system": to_record(origin.system)} for origin in self.origins]
        return {"format_version": IDENTIFICATION_FORMAT, **asdict(self), "origins": origins}
