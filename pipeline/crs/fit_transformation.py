"""What applying a fit takes, read from its `definition`: two systems, their planes, a mapping."""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels import Ellipsoid
from ..kernels.adjustment.hull import hull_corners
from ..kernels.adjustment.plane_map import Complex, PlaneMap
from .datums.datum import datum_from, datum_record, equal_ellipsoids, unnamed_datum
from .fit_file import Fit
from .specs import Spec, same_spec, spec_named
from .systems.registry import Registry
from .systems.system import from_record, to_record


def _spec_record(spec: Spec) -> dict[str, Any]:
    """Give a SPEC as JSON values. A user's system is recorded whole."""
    if spec.system:
        return {"system": to_record(spec.system)}
    if spec.datum:
        return {"datum": datum_record(spec.datum)}
    return {"crs": spec.crs.definition} if spec.crs else {"local": spec.local}


def _spec_from(record: dict[str, Any]) -> Spec:
    """Rebuild a SPEC from the JSON values that `_spec_record` gave."""
    if "system" in record:
        return Spec(system=from_record(record["system"]))
    if "datum" in record:
        return Spec(datum=datum_from(record["datum"]))
    if "crs" in record:
        return spec_named(record["crs"], Registry())
    return Spec(local=record["local"])


def is_end(spec: Spec, end: Spec) -> bool:
    """Tell whether a SPEC that the user gave means `end`, a fit's source or target."""
    if spec.is_bare_geographic:  # which a fit stores with the datum that it stood for
        return bool(end.datum)
    return same_spec(spec, end)


@functools.lru_cache(maxsize=64)
def on_ellipsoid(plane: Spec, ellipsoid: Ellipsoid) -> Spec:
    """Give a plane with the same projection, axes and unit, but of another ellipsoid."""
    if not plane.own_datum or equal_ellipsoids(plane.own_datum.ellipsoid, ellipsoid):
        return plane
    name = unnamed_datum(ellipsoid).name
    if plane.system:
        return Spec(
            replace(plane.system, ellipsoid=ellipsoid, datum=name, geographic_crs=None, crs=None)
        )

    from pyproj import CRS

    from .foreign_crs import ForeignCrs
    from .proj_database import unbound

    assert plane.crs
    crs = unbound(plane.crs.crs).to_2d()
    assert crs.geodetic_crs and crs.coordinate_operation and crs.coordinate_system
    assert crs.geodetic_crs.coordinate_system and crs.prime_meridian
    a, f = ellipsoid
    shape = {"semi_major_axis": a, "inverse_flattening": 1 / f} if f else {"radius": a}
    definition = {
        "type": "ProjectedCRS",
        "name": f"{plane.label} on {name}",
        "base_crs": {
            "name": name,
            "datum": {
                "type": "GeodeticReferenceFrame",
                "name": "unknown",
                "ellipsoid": {"name": "unknown", **shape},
                "prime_meridian": crs.prime_meridian.to_json_dict(),
            },
            "coordinate_system": crs.geodetic_crs.coordinate_system.to_json_dict(),
        },
        "conversion": crs.coordinate_operation.to_json_dict(),
        "coordinate_system": crs.coordinate_system.to_json_dict(),
    }
    return Spec(crs=ForeignCrs(CRS.from_json_dict(definition)))


class Ends(NamedTuple):
    """A fit's two systems, and the planes in which its mapping works.

    The new points lie in `plane`. The old ones lie in `old_plane`, which is the same projection on
    the source's ellipsoid. Format 1 had no such plane, and put both sides into `plane`.
    """

    source: Spec
    target: Spec
    old_plane: Spec
    plane: Spec


@dataclass(frozen=True, eq=False)
class Transformation:
    """A fit's mapping between two planes, with its systems and the points that it was made from.

    `old` and `new` are the identical points, each in its plane, as north + i·east in metres.
    """

    ends: Ends
    mapping: PlaneMap
    old: Complex
    new: Complex

    @functools.cached_property
    def old_hull(self) -> Complex:
        """Give the corners of the old points' convex hull, in order."""
        return self.old[hull_corners(self.old)]

    @functools.cached_property
    def new_hull(self) -> Complex:
        """Give the corners of the new points' convex hull, in order."""
        return self.new[hull_corners(self.new)]

    def to_record(self) -> dict[str, Any]:
        """Give the systems, mapping and points as JSON values, for a fit's `definition`."""
        source, target, old_plane, plane = self.ends
        mapping = self.mapping
        record = {
            "source": _spec_record(source),
            "target": _spec_record(target),
            "plane": _spec_record(plane),
        }
        if old_plane != plane and source.own_datum:
            record["old_ellipsoid"] = source.own_datum.ellipsoid._asdict()
        numbers = {
            "affine": np.array([mapping.centre, mapping.new_centre, mapping.north, mapping.east]),
            "spline": mapping.coefficients,
            "old": self.old,
            "new": self.new,
        }
        for name, values in numbers.items():
            record[name] = {"north": values.real.tolist(), "east": values.imag.tolist()}
        return record


@functools.lru_cache(maxsize=16)
def transformation_of(fit: Fit) -> Transformation:
    """Rebuild a fit's systems, mapping and identical points from its stored `definition`."""
    record = fit.definition

    def numbers(name: str) -> Complex:
        """Read one of the definition's lists of points as north + i·east."""
        return np.array(list(map(complex, record[name]["north"], record[name]["east"])), complex)

    old_plane = plane = _spec_from(record["plane"])
    if "old_ellipsoid" in record:
        old_plane = on_ellipsoid(plane, Ellipsoid(**record["old_ellipsoid"]))
    ends = Ends(_spec_from(record["source"]), _spec_from(record["target"]), old_plane, plane)
    centre, new_centre, north, east = numbers("affine").tolist()
    old, new, spline = numbers("old"), numbers("new"), numbers("spline")
    mapping = PlaneMap(centre, new_centre, north, east)
    if len(spline):
        mapping = mapping._replace(nodes=old, coefficients=spline)
    if fit.distributed:
        mapping = mapping.distributing(old, new)
    return Transformation(ends, mapping, old, new)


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
        """Give the system that points come from: the fit's source, or its target if backwards."""
        ends = self.transformation.ends
        return ends.target if self.backwards else ends.source

    @property
    def end(self) -> Spec:
        """Give the system that points arrive in: the fit's target, or its source if backwards."""
        ends = self.transformation.ends
        return ends.source if self.backwards else ends.target

    @property
    def planes(self) -> tuple[Spec, Spec]:
        """Give the plane that points enter, and the one that they leave."""
        ends = self.transformation.ends
        return (ends.plane, ends.old_plane) if self.backwards else (ends.old_plane, ends.plane)

    def to_record(self) -> dict[str, Any]:
        """Describe the fit for the report and the metadata."""
        keys = ("source", "target", "model", "distributed", "rms_m", "leave_one_out_m")
        return {
            "name": self.name,
            **{key: getattr(self.fit, key) for key in keys},
            "points": len(self.fit.points),
            "suspects": sum(point["suspect"] for point in self.fit.points),
            "backwards": self.backwards,
        }
