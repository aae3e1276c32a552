"""What GeoParquet and pandas state in a file's metadata may be wrong."""

import json

import pytest

import soldner
from support import converted, rauenberg


@pytest.mark.parametrize("geo", ["{", "{}", '{"columns": 7}'])
def test_damaged_geoparquet_metadata_is_refused(geo):
    rauenberg().write_parquet("in.parquet", metadata={"geo": geo})
    with pytest.raises(soldner.InputError) as refusal:
        converted("in.parquet", target=18)
    assert refusal.value.code == "damaged_file"


def test_a_pandas_index_for_other_rows_is_left_out_with_a_warning():
    index = {"kind": "range", "name": "number", "start": 101, "stop": 104, "step": 1}
    rauenberg().write_parquet(
        "in.parquet", metadata={"pandas": json.dumps({"index_columns": [index]})}
    )
    rows, report = converted("in.parquet", target=18)
    assert "number" not in rows and [found["code"] for found in report.diagnostics] == [
        "index_dropped"
    ]
