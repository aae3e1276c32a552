import geopandas
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

import soldner
from support import RAUENBERG, RAUENBERG_LOEWE, rauenberg


def test_pandas_keeps_its_index_and_types():
    given = pd.DataFrame(
        {
            "Breite": [RAUENBERG[0], "52 27 12.021"],
            "lon": RAUENBERG[1],
            "kind": pd.Categorical(["a", "b"]),
            7: pd.array([1, None], "Int16"),
            "anything": [{1}, object()],
            "month": pd.period_range("1931-05", periods=2, freq="M"),
            "easting": 1,
        },
        index=pd.Index(["A", "A"], name="Punkt"),
    )
    result = soldner.convert(given, target=18)
    assert_frame_equal(result.iloc[:, :7], given.rename(columns={"easting": "source_easting"}))
    assert result[["northing", "easting"]].to_numpy() == approx(
        np.array([RAUENBERG_LOEWE] * 2), abs=1e-6
    )


def test_a_geodataframe_has_its_geometry_converted():
    points = [*geopandas.points_from_xy([25100.45], [21500.12], [34.5]), None]
    given = geopandas.GeoDataFrame(
        {"place": points, "n": [1, 2]}, geometry="place", crs=3068, index=[9, 4]
    )
    result = soldner.convert(given, target="EPSG:25833")
    assert (result.crs, result.geometry.name, result.index.tolist()) == (
        "EPSG:25833",
        "place",
        [9, 4],
    )
    assert result.geometry[9].coords[0] == approx((391842.919, 5820114.912, 34.5), abs=1e-3)
    assert result.geometry[4] is None and given.crs == "EPSG:3068"
    with pytest.raises(soldner.InputError, match="contradicts"):
        soldner.convert(given, 18, "EPSG:25833")


def test_a_table_keeps_its_types():
    given = rauenberg().to_arrow().append_column("day", pa.array([0], pa.date64()))
    given = given.append_column("at", pa.array([0], pa.timestamp("s", "+05:30")))
    result = soldner.convert(given, target=18)
    assert result.select(range(4)).equals(given)
    assert result["northing"][0].as_py() == approx(RAUENBERG_LOEWE[0])
