"""Make seeded geometries of every simple-feature type, and mosaics of parcels."""

import json

import numpy as np
import polars as pl
import pyproj
import shapely

import soldner

KINDS = (
    "Point",
    "LineString",
    "Polygon",
    "MultiPoint",
    "MultiLineString",
    "MultiPolygon",
    "GeometryCollection",
)
BERLIN = np.array([25_000.0, 20_000.0])  # x and y in EPSG:3068


def random_shape(chance, kind, has_z=False, centre=None):
    """Make a valid geometry of some tens of metres, whose rings run either way."""
    centre = BERLIN + chance.uniform(-8000, 8000, 2) if centre is None else centre

    def placed(offsets):
        heights = chance.uniform(30, 90, (len(offsets), int(has_z))).round(2)
        return np.hstack([centre + offsets, heights])

    def ring(radius):
        corners = chance.integers(5, 9)
        angles = (np.arange(corners) + chance.uniform(0, 0.5, corners)) * 2 * np.pi / corners
        offsets = radius * np.column_stack([np.cos(angles), np.sin(angles)])
        return placed(offsets[:: chance.choice([1, -1])])

    def parts(kinds):
        return [
            random_shape(chance, part, has_z, centre + np.array([100.0 * k, 0]))
            for k, part in enumerate(kinds)
        ]

    if kind == "Point":
        return shapely.Point(placed(np.zeros((1, 2)))[0])
    if kind == "LineString":
        return shapely.LineString(placed(chance.uniform(-30, 30, (chance.integers(2, 7), 2))))
    if kind == "Polygon":
        return shapely.Polygon(ring(30), [ring(5)] if chance.random() < 0.5 else [])
    if kind == "GeometryCollection":
        return shapely.GeometryCollection(parts(["Point", "MultiPolygon", "LineString"]))
    return getattr(shapely, kind)(parts([kind.removeprefix("Multi")] * chance.integers(2, 4)))


def random_shapes(count, kinds=KINDS, has_z=False, seed=0):
    chance = np.random.default_rng(seed)
    return np.array([random_shape(chance, kinds[k % len(kinds)], has_z) for k in range(count)])


def mosaic(side, metres, corner=BERLIN, seed=0):
    """Make side × side crooked parcels that share their edges, and so leave no gap."""
    nodes = np.stack(np.meshgrid(*[np.arange(side + 1.0)] * 2, indexing="ij"), axis=-1)
    nodes = corner + metres * (nodes + np.random.default_rng(seed).uniform(-0.2, 0.2, nodes.shape))
    corners = nodes[:-1, :-1], nodes[1:, :-1], nodes[1:, 1:], nodes[:-1, 1:]
    return shapely.polygons(np.stack(corners, axis=2).reshape(-1, 4, 2))


def transformed(geometries, source, target, **options):
    """Send each vertex through `soldner.transform`, as x east and y north."""

    def move(places):
        north, east = soldner.transform(places[:, 1], places[:, 0], source, target, **options)
        return np.column_stack([east, north, places[:, 2:]])

    geometries = np.array(geometries)
    has_z = bool(shapely.has_z(geometries).any())
    return shapely.transform(geometries, move, include_z=has_z)


def write_wkb(name, geometries, crs, **columns):
    """Write GeoParquet that states no types. Bytes among the geometries go in as they are."""
    cells = [shapely.to_wkb(g) if isinstance(g, shapely.Geometry) else g for g in geometries]
    column = {
        "encoding": "WKB",
        "geometry_types": [],
        "crs": crs and pyproj.CRS(crs).to_json_dict(),
    }
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": column}}
    frame = pl.DataFrame({**columns, "geometry": pl.Series(cells, dtype=pl.Binary)})
    frame.write_parquet(name, metadata={"geo": json.dumps(geo)})
