"""A Python caller finds its process as it left it.

A conversion touches these settings for a while:

- polars' batch size, unless the caller has set one, while shapes or a GIS format are converted
  (plan/streaming.py);
- GDAL's configuration options, while it reads or writes (formats/gis/gdal.py);
- PROJ's network switch for the current thread, while PROJ is called (crs/offline.py);
- the warning filters, while pyproj or GDAL is called (the same two files);
- the level of the logger `fastexcel`, while a workbook is read (formats/workbook/reader.py);
- numba's `DISABLE_JIT`, while a loop is compiled (kernels/native/compiler.py).

It changes two for good: Python's thread state for polars' threads, or pyproj would crash
(plan/threads.py); and glibc's threshold for returning freed memory, as freeing any array of 16 MiB
would (plan/streaming.py).
"""

import gc
import logging
import os
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pyogrio
import pyproj.network
import pytest

import soldner
from soldner.crs.offline import quietly
from soldner.formats.gis.gdal import gdal_settings, gdal_warnings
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


@pytest.mark.parametrize("callers", [None, 7])
def test_gdal_settings_hold_until_the_last_of_two_overlapping_blocks_ends(callers):
    name = "SOLDNER_TEST_SETTING"
    pyogrio.set_gdal_config_options({name: callers})
    first, second = gdal_settings({name: 1}), gdal_settings({name: 2})
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert pyogrio.get_gdal_config_option(name) == 2
    second.__exit__(None, None, None)
    assert pyogrio.get_gdal_config_option(name) == callers


def test_overlapping_threads_hear_their_own_gdal_warnings_and_restore_the_filters():
    before = list(warnings.filters), warnings.showwarning
    ours, theirs = [], []
    with ThreadPoolExecutor(1) as other, ThreadPoolExecutor(1) as reader:
        their_block = gdal_warnings(theirs)
        with gdal_warnings(ours):
            other.submit(their_block.__enter__).result()
            warnings.warn("ours", RuntimeWarning, stacklevel=1)
        other.submit(warnings.warn, "theirs", RuntimeWarning).result()
        reader.submit(warnings.warn, "a reader's", RuntimeWarning).result()
        other.submit(their_block.__exit__, None, None, None).result()
    assert [found.text for found in ours] == ["GDAL says: ours"]
    assert [found.text for found in theirs] == ["GDAL says: theirs", "GDAL says: a reader's"]
    assert (warnings.filters, warnings.showwarning) == before


def test_gdal_does_not_take_the_filters_that_mute_pyproj_for_the_callers():
    before = list(warnings.filters)
    block = gdal_warnings([])
    with ThreadPoolExecutor(1) as other:
        with quietly():
            entering = other.submit(block.__enter__)
            with pytest.raises(TimeoutError):
                entering.result(timeout=0.05)
        other.submit(block.__exit__, None, None, None).result()
    assert warnings.filters == before


def test_a_workbook_is_read_quietly_and_the_callers_log_level_stays(caplog):
    caplog.set_level(logging.INFO, "fastexcel")
    converted(workbook("in.xlsx", a=[["lat", "empty", "lon"], [52.45, None, 13.36]]), target=18)
    assert [record for record in caplog.records if record.name.startswith("fastexcel")] == []
    assert logging.getLogger("fastexcel").level == logging.INFO
