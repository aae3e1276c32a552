"""Run the fast and the plain path side by side."""

import numpy as np
import polars as pl
from numpy.testing import assert_array_equal

from soldner.base.options import Options
from soldner.detect.settings import Settings
from soldner.formats.catalogue import Catalogue
from soldner.plan.plan import Plan


def plan_for(source, target, with_report_values=True, **options):
    settings = Settings(Options.checked({"source": source, "target": target, **options}))
    schema = dict.fromkeys(settings.source.axis_names, pl.Float64) | {"system": pl.String}
    return Plan(
        Catalogue("test", pl.LazyFrame(schema=schema)),
        settings,
        with_report_values=with_report_values,
    )


def compared(plan, points):
    """Check that both agree. Give the plain result, and the share of rows that polynomials gave."""
    plain, fast = plan.chain.forward(points), plan.fast_chain.forward(points)
    assert_array_equal(fast.status, plain.status)
    assert +fast.operations == +plain.operations
    good, metres = (
        ~plain.is_rejected,
        111_700 if plan.target.spec.is_angular else plan.target.spec.unit or 1,
    )
    gaps = np.hypot(fast.first[good] - plain.first[good], fast.second[good] - plain.second[good])
    assert gaps.max() * metres < 1e-6
    return plain, (gaps > 0).mean()
