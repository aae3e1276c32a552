"""The source or the target of a chain, and the systems that its rows name."""

import pytest

import soldner
from soldner.base.options import Options
from soldner.crs.specs import Spec
from soldner.steps.endpoint import Endpoint


@pytest.mark.parametrize("ids", [("18", "EPSG:30200"), ("EPSG:30200", "18")])
def test_the_datums_have_one_order_whichever_system_is_met_first(ids):
    endpoint = Endpoint(Spec(column="system"), Options())
    endpoint.add(map(soldner.system, ids))
    assert [datum.crs for datum in endpoint.datums_met()] == ["EPSG:4314", "EPSG:4302"]
