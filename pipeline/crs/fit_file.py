"""A fit, as `soldner.fit` gives it and FIT.json holds it."""

import json
import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from ..base.errors import InputError, reason
from ..storage.documents import write_json
from ..storage.encoding import guess_encoding, utf8_chunks
from ..storage.local import hashed
from ..storage.stores import store_for
from ..version import VERSION

FIT_FORMAT = 3
MODELS = ("rigid", "helmert", "affine", "spline")  # the simplest first
SIMILARITIES = ("rigid", "helmert")  # they keep shapes, and so need no area and follow no mirror


class FitPoint(TypedDict):
    """An identical point. Format 1 lacks the keys that are not required."""

    id: str
    residual_north_m: float
    residual_east_m: float
    redundancy: float
    leave_one_out_m: float | None
    weight: float
    suspect: bool
    old: NotRequired[list[float | None]]
    new: NotRequired[list[float | None]]
    leave_one_out_north_m: NotRequired[float | None]
    leave_one_out_east_m: NotRequired[float | None]
    test_value: NotRequired[float | None]
    detectable_blunder_m: NotRequired[float | None]
    group: NotRequired[int]


class ExcludedPoint(TypedDict):
    """A point of the lists that is not in the fit."""

    id: str
    reason: str  # "excluded", "disabled", "unmatched", "incomplete" or "repeated"
    old: list[float | None]
    new: list[float | None]
    # Transformed minus given, for a point with both sides. Release 0.3.0 did not store them.
    miss_north_m: NotRequired[float]
    miss_east_m: NotRequired[float]


class Parameter(TypedDict):
    value: float
    sd: float | None


class Sigma0Test(TypedDict):
    limit: float
    passed: bool


class InputRecord(TypedDict):
    name: str
    checksum: str | None  # None for a frame, and for standard input


class ListNotation(TypedDict):
    """How one side's coordinates were read."""

    columns: list[str]  # north-like first
    unit: str | None  # None for the system's own
    unit_m: float | None
    angles: str  # "degrees" also for lengths, and for degrees with minutes and seconds
    ferro: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A transformation that was fitted to identical points. Lengths are in metres.

    A fit of format 1 has None, or nothing, in the attributes from `date` on, and one of format 2
    in those from `distributed` on.

    Attributes:
        source: What the old coordinates are in.
        target: What the new ones are in.
        model: "rigid", "helmert", "affine" or "spline".
        smoothing: That of a spline, else None.
        rms_m: √mean(dN² + dE²) of the residuals.
        leave_one_out_m: The same of each point's error in a fit without it and its near
            neighbours: the accuracy to expect, with any distribution. None where nothing is
            checked.
        leave_one_out_inside_m: The same without the corners of the hull.
        sigma0_m: The standard deviation of unit weight; None without redundancy. With
            `weights` it is no length, in spite of its name.
        parameters: Each with its `value` and standard deviation `sd`.
        comparison: The `leave_one_out_m` of each model that was tried.
        points: Each with `id`; `old` and `new`, its coordinates as given, north-like first;
            `weight`; `residual_north_m` and `residual_east_m` (transformed minus given);
            `redundancy`; `leave_one_out_m`, with `leave_one_out_north_m` and
            `leave_one_out_east_m`; `test_value`; `suspect`; `detectable_blunder_m`; and
            `group`, a number that near neighbours share.
        notes: What was guessed or left out.
        warnings: What deserves a look.
        definition: All that applying the fit takes; its keys are not public.
        format_version: That of the file.
        version: The release of soldner that made the fit.
        date: When it was made, in ISO 8601 and UTC.
        inputs: The lists, each with its `name` and, for a file, its `checksum`.
        readings: For "old" and "new", the `columns`, `unit`, `unit_m`, `angles` and `ferro`
            with which that side was read.
        plane: The plane in which the parameters and residuals count, in words.
        weights: The column of weights, if there is one.
        degrees_of_freedom: The number of redundant coordinates.
        sigma: The known standard deviation of unit weight, if one was given.
        sigma0_test: With `sigma`, the `limit` of σ₀ and whether it `passed`.
        significance: The chance that a test fails a list without a blunder.
        critical_value: The `test_value` above which a point can be suspect.
        excluded: The points that are not in the fit, each with `id`, `reason`, `old` and `new`;
            and with `miss_north_m` and `miss_east_m`, if it has both.
        diagnostics: The notes and warnings, each with `code`, `level` and `message`.
        distributed: Whether the residuals are distributed, so that each identical point keeps its
            new coordinates. `rms_m` and the residuals are those before that.
        tolerance_m: The longest residual that was accepted, if one was given.
        remarks: The user's lines for the protocol.
    """

    source: str
    target: str
    model: str
    smoothing: float | None
    rms_m: float
    leave_one_out_m: float | None
    leave_one_out_inside_m: float | None
    sigma0_m: float | None
    parameters: dict[str, Parameter]
    comparison: dict[str, float | None]
    points: list[FitPoint]
    notes: list[str]
    warnings: list[str]
    definition: dict[str, Any]

    format_version: int = 1
    version: str = VERSION
    date: str | None = None
    inputs: list[InputRecord] = field(default_factory=list)
    readings: dict[str, ListNotation] = field(default_factory=dict)
    plane: str | None = None
    weights: str | None = None
    degrees_of_freedom: float | None = None
    sigma: float | None = None
    sigma0_test: Sigma0Test | None = None
    significance: float | None = None
    critical_value: float | None = None
    excluded: list[ExcludedPoint] = field(default_factory=list)
    diagnostics: list[dict[str, str]] = field(default_factory=list)

    distributed: bool = False
    tolerance_m: float | None = None
    remarks: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Fit: {self.model}, {self.source} to {self.target}, {len(self.points)} points>"

    def to_dict(self) -> dict[str, Any]:
        """Give the fit as JSON values, as FIT.json holds it."""
        values = {key: getattr(self, key) for key in _CHECKED_KEYS[self.format_version]}
        header = {"format_version": self.format_version, "version": self.version}
        return header | {"checksum": _checksum(values)} | values

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write FIT.json, whole or not at all."""
        name = os.fspath(path)
        with store_for(name).draft(name, overwrite=overwrite) as draft:
            write_json(self.to_dict(), draft)


# The keys that each format's checksum covers. Each format only added some.
_KEYS = [item.name for item in fields(Fit)]
_CHECKED_KEYS = {
    1: _KEYS[: _KEYS.index("format_version")],
    2: _KEYS[: _KEYS.index("distributed")],
    3: _KEYS,
}


def read_fit(path: str) -> Fit:
    """Read FIT.json of any format so far. A file that was edited or cut short is refused."""
    try:
        file = Path(path)
        document = json.loads(b"".join(utf8_chunks(file, guess_encoding(file, path), path)))
        if (version := document["format_version"]) not in _CHECKED_KEYS:
            raise InputError(
                f"{path} has format version {version!r}, but this soldner reads fits up to version "
                f"{FIT_FORMAT}; upgrade soldner",
                code="newer_format",
            )
        values = {key: document[key] for key in _CHECKED_KEYS[version]}
        if _checksum(values) != document["checksum"]:
            raise InputError(
                f"{path} was changed after it was written; run `soldner fit` again",
                code="damaged_file",
            )
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"cannot read the fit {path}: {reason(error)}; check the path", code="cannot_read"
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is not a whole fit; make one with `soldner fit`", code="damaged_file"
        ) from None
    values.setdefault("version", document.get("version", ""))  # outside format 1's checksum
    return Fit(**values)


def _checksum(values: dict[str, Any]) -> str:
    """Hash a fit's values, in a way that ignores the order of keys and how numbers are written."""
    # A tool that reformats JSON may sort its keys, and write 1.0 as 1.
    return hashed(json.dumps(json.loads(json.dumps(values), parse_int=float), sort_keys=True))
