"""Which decimal degrees look like DD.MMSSsss."""

import polars as pl
import pytest

from soldner.report.packed_angles import PackedCheck


@pytest.mark.parametrize(
    ("last", "suspects"), [(52.5959, ["lat"]), (52.5960, []), (52.6059, []), (52.1275, [])]
)
def test_one_minute_or_second_of_60_shows_that_degrees_are_decimal(last, suspects):
    packed = [float(f"52.{minutes:02}{59 - minutes:02}") for minutes in range(0, 58, 3)]
    check = PackedCheck(["lat"])
    check.observe(pl.DataFrame({"lat": [*packed, last]}))
    assert check.suspects() == suspects
