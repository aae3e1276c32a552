"""Describe what the input is in, and how it is written."""

from dataclasses import dataclass, field

from ..crs.datums.datum import Datum
from ..crs.specs import Spec
from ..crs.systems.registry import Registry


@dataclass(frozen=True)
class Source:
    """The input's SPEC, and whatever its file fixes about reading it."""

    spec: Spec
    registry: Registry
    angles: str = "degrees"  # their notation, as `--angles` names it
    ferro: bool = False  # longitudes count from Ferro
    columns: tuple[str, str] | None = None  # of the coordinates, if the file names them
    geometry: str | None = None  # the column that holds the geometries, in place of two columns
    shape_encoding: str | None = None  # if it holds shapes: "wkb", "wkt", or one of GeoArrow's
    columns_come_first: bool = False  # a table's columns of coordinates go before its shapes
    geometry_is_north_first: bool = False
    srid: str = ""  # which WKT or EWKB may state in each row
    edges: str = "planar"  # of its shapes, as GeoArrow names them, such as "spherical"
    methods: dict[str, str] = field(default_factory=dict)  # by system id
    is_method_assumed: bool = False  # the file is ours, but too old to record its method
    is_own_output: bool = False  # soldner wrote the file, so nothing needs guessing
    claimed_datum: Datum | None = None  # which `--from geographic` must not contradict
    epoch: float | None = None  # as the file states it
    note: str | None = None  # how the file stated its CRS, for the report

    @property
    def has_geodesic_edges(self) -> bool:
        """Tell whether its edges are great circles, or geodesics by one of GeoArrow's methods."""
        known = ("spherical", "vincenty", "thomas", "andoyer", "karney")
        return self.edges in known and self.spec.is_angular
