"""What a layer states beside its values: codes of domains, widths, defaults, a licence."""

import pyarrow as pa
import pyogrio
import pytest
import shapely

from gdal_layers import add_domain
from support import converted

UTM = {"target": "EPSG:25833"}
MARK = shapely.Point(22000, 13000).wkb


def write_layer(path, values, stated=None, **settings):
    """Write a layer of marks with the field `use`, of which GDAL is told what is `stated`."""
    values = pa.array(values)
    metadata = {f"GDAL:OGR:{key}": value for key, value in (stated or {}).items()}
    schema = pa.schema([pa.field("use", values.type, metadata=metadata), ("shape", pa.binary())])
    table = pa.table([values, [MARK] * len(values)], schema=schema)
    geometry = {"geometry_name": "shape", "geometry_type": "Point", "crs": "EPSG:3068"}
    pyogrio.write_arrow(table, path, layer="marks", **geometry, **settings)
    return path


@pytest.mark.parametrize("codes", [[1, 2, 3, 4, 5], [1, 2, 9], [None, -4, 2]])
def test_the_codes_of_a_domain_stay_codes(codes):
    write_layer("in.gpkg", pa.array(codes, pa.int32()))
    add_domain("in.gpkg", "marks", "use", {1: "Acker", 2: "Wald", 3: None, 4: "Wald", 5: "Weg"})
    assert converted("in.gpkg", **UTM)[0]["use"].to_list() == codes
