"""What applying a fit takes, read from its `definition`: the two systems, and the mapping."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..kernels.adjustment.hull import hull_corners
from ..kernels.adjustment.plane_map import Complex, PlaneMap
from .datums.datum import datum_from, datum_record
from .fit_file import Fit
from .specs import Spec, same_spec, spec_named
from .systems.registry import Registry
from .systems.system import from_record, to_record


def end_record(spec: Spec) -> dict[str, Any]:
    """Self-contained: a user's system is recorded whole."""
    if spec.system:
        return {"system": to_record(spec.system)}
    if spec.datum:
        return {"datum": datum_record(spec.datum)}
    return {"crs": spec.crs.definition} if spec.crs else {"local": spec.local}


def end_from(record: dict[str, Any]) -> Spec:
    """The reverse of `end_record`."""
    if "system" in record:
        return Spec(system=from_record(record["system"]))
    if "datum" in record:
        return Spec(datum=datum_from(record["datum"]))
    return spec_named(record["crs"], Registry()) if "crs" in record else Spec(local=record["local"])


def is_end(spec: Spec, end: Spec) -> bool:
    """Whether a SPEC that the user gave means this end of a fit."""
    return bool(end.datum) if spec == Spec() else same_spec(spec, end)


@dataclass(frozen=True, eq=False)
class Transformation:
    """`old` and `new` are the identical points in the `plane` in which the fit works."""

    source: Spec
    target: Spec
    plane: Spec
    mapping: PlaneMap
    old: Complex
    new: Complex

    @functools.cached_property
    def old_hull(self) -> Complex:
        return self.old[hull_corners(self.old)]

    @functools.cached_property
    def new_hull(self) -> Complex:
        return self.new[hull_corners(self.new)]

    def to_record(self) -> dict[str, Any]:
        ends = {name: end_record(getattr(self, name)) for name in ("source", "target", "plane")}
        lists = {"affine": np.array(self.mapping[:4]), "spline": self.mapping.coefficients}
        lists |= {"old": self.old, "new": self.new}
        return ends | {
            name: {"north": z.real.tolist(), "east": z.imag.tolist()} for name, z in lists.items()
        }


@functools.lru_cache(maxsize=16)
def transformation_of(fit: Fit) -> Transformation:
    """The reverse of `Transformation.to_record`."""

    def numbers(name: str) -> Complex:
        pairs = fit.definition[name]
        return np.array(list(map(complex, pairs["north"], pairs["east"])), complex)

    source, target, plane = (
        end_from(fit.definition[name]) for name in ("source", "target", "plane")
    )
    centre, new_centre, north, east = numbers("affine").tolist()
    old, spline = numbers("old"), numbers("spline")
    mapping = PlaneMap(centre, new_centre, north, east, old[: len(spline)], spline)
    return Transformation(source, target, plane, mapping, old, numbers("new"))


class FitInUse(NamedTuple):
    """A fit, and the way in which a conversion runs through it."""

    fit: Fit
    name: str
    backwards: bool

    @property
    def transformation(self) -> Transformation:
        return transformation_of(self.fit)

    @property
    def start(self) -> Spec:
        return self.transformation.target if self.backwards else self.transformation.source

    @property
    def end(self) -> Spec:
        return self.transformation.source if self.backwards else self.transformation.target

    def to_record(self) -> dict[str, Any]:
        """For the report and the metadata."""
        keys = ("source", "target", "model", "rms_m", "leave_one_out_m")
        return {
            "name": self.name,
            **{key: getattr(self.fit, key) for key in keys},
            "points": len(self.fit.points),
            "suspects": sum(point["suspect"] for point in self.fit.points),
            "backwards": self.backwards,
        }
