"""Points from Shapefile to Shapefile, beside GeoPandas and ogr2ogr."""

import functools
import shutil

from workloads import berlin_geopackage, conversion, measure, peer_run

UTM = "EPSG:25833"
ROWS = 200_000


def test_shapefile(race, record, folder):
    input = berlin_geopackage(folder / "in.shp", ROWS)  # GeoPandas goes by the extension
    larger = berlin_geopackage(folder / "larger.shp", 10 * ROWS)
    options = "--to", UTM, "--overwrite"  # since only the .shp is removed between rounds
    contestants = {
        "ours": conversion(input, folder / "ours.shp", *options),
        "larger": conversion(larger, folder / "ours_larger.shp", *options),
        "geopandas": peer_run("geopandas_to_utm", input, folder / "peer.shp", UTM),
    }
    if ogr2ogr := shutil.which("ogr2ogr"):
        command = [ogr2ogr, "-t_srs", UTM, folder / "ogr.shp", input]
        contestants["ogr2ogr"] = functools.partial(measure, command, folder / "ogr.shp")
    best = race(3, **contestants)

    ours, work = best["ours"].seconds, f"Shapefile to Shapefile, {ROWS:,} points"
    record(work, "time", ours, " s")
    record(work, "against GeoPandas", best["geopandas"].seconds / ours, "×", "≥ 1.5")
    if ogr2ogr:
        record(work, "ogr2ogr's time", best["ogr2ogr"].seconds, " s")
    record(work, "peak memory", best["ours"].megabytes, " MB", "≤ 500")
    work = f"Shapefile to Shapefile, {10 * ROWS:,} points"
    record(work, "time over that for a tenth", best["larger"].seconds / ours, "×", "≤ 12")
    record(work, "peak memory", best["larger"].megabytes, " MB", "≤ 500")
