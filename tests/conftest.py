import gc
import os
from typing import NamedTuple

import pytest
from hypothesis import settings

from servers import moto_bucket
from soldner.cli.main import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests' workers already fill the cores
os.environ["SOLDNER_DEBUG"] = "tracebacks"  # so that a fault fails a test with one
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


class Ended(NamedTuple):
    status: int
    out: str
    err: str


def pytest_collection_modifyitems(items):
    """Begin with the examples in the docs; they are long, and at the end would run alone."""
    items.sort(key=lambda item: item.path.name != "test_docs.py")


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, which take a tenth of the tests' time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd):
    """Run a command line in this process."""
    from support import words_of  # not above, where NumPy would start before its threads are set

    def run(line):
        try:
            status = main(words_of(line))
        except SystemExit as ending:
            status = ending.code
        return Ended(status, *capfd.readouterr())

    return run


@pytest.fixture
def bucket():
    with moto_bucket() as client:
        yield client
