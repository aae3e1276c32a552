"""A Python caller finds its process as it left it."""

import gc
import logging
import os
import signal
import warnings

import numpy as np
import polars as pl
import pyogrio
import pyproj.network
import pytest

import soldner
from soldner.plan import streaming
from support import converted, rauenberg, workbook, write

BATCH_SIZE = "POLARS_IDEAL_MORSEL_SIZE"


def process_state():
    loggers = [logging.getLogger(name) for name in ("", "soldner", "pyogrio", "pyproj")]
    return {
        "environment": dict(os.environ),
        "polars": pl.Config.state(),
        "loggers": [(logger.level, list(logger.handlers)) for logger in loggers],
        "warning filters": list(warnings.filters),
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
        "garbage collection": gc.get_threshold(),
        "numpy": np.geterr(),
        "PROJ's network": pyproj.network.is_network_enabled(),
        "GDAL": pyogrio.get_gdal_config_option("OGR_GPKG_NUM_THREADS"),
    }


@pytest.fixture(autouse=True)
def _polars_settings_put_back():
    yield
    pl.Config.set_streaming_chunk_size(None)


@pytest.mark.parametrize("suffix", ["csv", "parquet", "gpkg"])
def test_a_conversion_and_its_way_back_change_no_setting(suffix):
    def there_and_back():
        soldner.convert_file("in.parquet", f"out.{suffix}", target="EPSG:3068", overwrite=True)
        soldner.convert_file(
            f"out.{suffix}", "back.parquet", source="EPSG:3068", target="EPSG:4258", overwrite=True
        )

    write("in.parquet", rauenberg())
    with warnings.catch_warnings():  # libraries add filters of their own when first imported
        there_and_back()
    before = process_state()
    there_and_back()
    assert process_state() == before
    assert BATCH_SIZE not in os.environ


@pytest.mark.parametrize("size", [777, 20_000])
def test_a_callers_batch_size_stays(size):
    pl.Config.set_streaming_chunk_size(size)
    with streaming._small_batches.of(20_000):
        assert os.environ[BATCH_SIZE] == str(size)
    assert os.environ[BATCH_SIZE] == str(size)


def test_a_batch_size_chosen_during_a_conversion_stays():
    with streaming._small_batches.of(20_000):
        pl.Config.set_streaming_chunk_size(777)
    assert os.environ[BATCH_SIZE] == "777"


def test_batches_stay_small_until_the_last_of_several_conversions_ends():
    with streaming._small_batches.of(20_000):
        with streaming._small_batches.of(20_000):
            pass
        assert os.environ[BATCH_SIZE] == "20000"
    assert BATCH_SIZE not in os.environ


def test_a_workbook_is_read_quietly_and_the_callers_log_level_stays(caplog):
    caplog.set_level(logging.INFO, "fastexcel")
    converted(workbook("in.xlsx", a=[["lat", "empty", "lon"], [52.45, None, 13.36]]), target=18)
    assert [record for record in caplog.records if record.name.startswith("fastexcel")] == []
    assert logging.getLogger("fastexcel").level == logging.INFO
