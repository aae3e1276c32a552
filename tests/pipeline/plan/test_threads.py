"""What must be done before polars' threads run a batch."""

import subprocess
import sys


def test_polars_has_imported_numpy_before_any_batch():
    program = (
        "import polars, numpy, soldner;"
        "soldner.convert(polars.LazyFrame({'lat': [52.4], 'lon': [13.4]}), target=18);"
        "print(polars._dependencies.numpy is numpy)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "True\n"
