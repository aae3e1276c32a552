"""What loses data, or doubts a result, fails a strict run until it is allowed."""

import geopandas
import pytest
import shapely

import soldner

UTM = "EPSG:25833"


def refused_until_allowed(code, source, **options):
    """Check that a strict run fails for that code alone, and give the warning's message."""
    with pytest.raises(soldner.InputError, match=rf"\[{code}\]"):
        soldner.convert_file(source, "strict.parquet", strict=True, **options)
    allowed = [code, *options.pop("allow", [])]
    report = soldner.convert_file(source, "strict.parquet", strict=True, allow=allowed, **options)
    (message,) = (found["message"] for found in report.diagnostics if found["code"] == code)
    return message


def test_shapes_that_keep_their_old_coordinates():
    table = {"northing": [20_000.0], "easting": [25_000.0]}
    parcel = shapely.box(25_000, 20_000, 25_010, 20_010)
    geopandas.GeoDataFrame(table, geometry=[parcel], crs=3068).to_parquet("in.parquet")
    assert "'geometry'" in refused_until_allowed("shapes_not_converted", "in.parquet", target=UTM)
