"""A fit, as `soldner.fit` gives it and FIT.json holds it."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..base.errors import InputError, reason
from ..storage.documents import write_json
from ..storage.encoding import guess_encoding, utf8_chunks
from ..storage.local import hashed
from ..storage.stores import store_for
from ..version import VERSION

FIT_FORMAT = 1
MODELS = ("helmert", "affine", "spline")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A transformation that was fitted to identical points. Lengths are in metres.

    Attributes:
        source: What the old coordinates are in.
        target: What the new ones are in.
        model: "helmert", "affine" or "spline".
        smoothing: That of a spline, else None.
        rms_m: √mean(dN² + dE²) of the residuals.
        leave_one_out_m: The same of each point's error in a fit without it: the accuracy to
            expect. None where nothing is checked.
        leave_one_out_inside_m: The same without the corners of the hull.
        sigma0_m: The standard deviation of a coordinate of unit weight; None without redundancy.
        parameters: Each with its `value` and standard deviation `sd`.
        comparison: The `leave_one_out_m` of each model that was tried.
        points: Each with `id`, `residual_north_m` and `residual_east_m` (transformed minus
            given), `redundancy`, `leave_one_out_m`, `weight` and `suspect`.
        notes: What was guessed or left out.
        warnings: What deserves a look.
        definition: All that applying the fit takes; its keys are not public.
    """

    source: str
    target: str
    model: str
    smoothing: float | None
    rms_m: float
    leave_one_out_m: float | None
    leave_one_out_inside_m: float | None
    sigma0_m: float | None
    parameters: dict[str, dict[str, float | None]]
    comparison: dict[str, float | None]
    points: list[dict[str, Any]]
    notes: list[str]
    warnings: list[str]
    definition: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Fit: {self.model}, {self.source} to {self.target}, {len(self.points)} points>"

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON values, as FIT.json holds it."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        header = {"format_version": FIT_FORMAT, "version": VERSION, "checksum": _checksum(values)}
        return header | values

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write FIT.json, whole or not at all."""
        name = os.fspath(path)
        with store_for(name).draft(name, overwrite=overwrite) as draft:
            write_json(self.to_dict(), draft)


def read_fit(path: str) -> Fit:
    """A file that was edited or cut short is refused."""
    try:
        file = Path(path)
        document = json.loads(b"".join(utf8_chunks(file, guess_encoding(file, path), path)))
        if (version := document["format_version"]) != FIT_FORMAT:
            raise InputError(
                f"{path} has format version {version!r}, but this soldner reads fits of version "
                f"{FIT_FORMAT}; upgrade soldner",
                code="newer_format",
            )
        values = {item.name: document[item.name] for item in fields(Fit)}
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
    return Fit(**values)


def _checksum(values: dict[str, Any]) -> str:
    # A tool that reformats JSON may sort its keys, and write 1.0 as 1.
    return hashed(json.dumps(json.loads(json.dumps(values), parse_int=float), sort_keys=True))
