"""Marks that skip a test where the platform or the installation lacks what it needs."""

import importlib.util
import os
import platform
import shutil
import tempfile

import pytest

ON_WINDOWS = os.name == "nt"


def _not_on_windows(lacking):
    return pytest.mark.skipif(ON_WINDOWS, reason=f"Windows has no {lacking}")


def _installed(what, *modules):
    is_missing = not all(map(importlib.util.find_spec, modules))
    return pytest.mark.skipif(is_missing, reason=f"needs {what} ({', '.join(modules)})")


def _can_make_symlinks():
    with tempfile.TemporaryDirectory() as folder:
        try:
            os.symlink("target", os.path.join(folder, "link"))
        except OSError:
            return False
    return True


signals = _not_on_windows("signals that a process can send and catch")
preexec_fn = _not_on_windows("preexec_fn, to close a stream of a new process")
byte_names = _not_on_windows("file names of arbitrary bytes")
fifos = _not_on_windows("FIFOs")
terminal = _not_on_windows("pseudo-terminals")
file_size_limit = _not_on_windows("limit on a process's file size, to imitate a full disk")
full_device = pytest.mark.skipif(
    ON_WINDOWS or not os.path.exists("/dev/full"), reason="needs a device that is always full"
)
symlinks = pytest.mark.skipif(not _can_make_symlinks(), reason="needs the right to make symlinks")
x86 = pytest.mark.skipif(
    platform.machine() not in ("x86_64", "AMD64"), reason="looks for x86 instructions"
)

ogr2ogr = pytest.mark.skipif(not shutil.which("ogr2ogr"), reason="needs GDAL's ogr2ogr")
s3 = _installed("S3", "boto3", "moto")
cluster = _installed("a cluster", "distributed")
duckdb = _installed("DuckDB", "duckdb")
duckdb_spatial = _installed("DuckDB with its spatial extension", "duckdb", "duckdb_extensions")
