"""Which way a conversion runs through its fit."""

import os

from ..base.diagnostics import option
from ..base.errors import UsageError
from ..base.options import Options
from ..crs.fit_file import read_fit
from ..crs.fit_transformation import FitInUse, is_end
from ..crs.specs import Spec


def fit_in_use(options: Options, source: Spec | None, target: Spec | None) -> FitInUse:
    """Load the fit of `--fit`, and decide whether it runs forwards or backwards.

    It runs backwards if `--from` is its target or, without `--from`, if `--to` is its source. A
    `--from` that is neither end is refused, and so is a `--method` other than the fit's.
    """
    assert options.fit
    if isinstance(options.fit, str):
        forward = FitInUse(read_fit(options.fit), os.path.basename(options.fit), backwards=False)
    else:
        forward = FitInUse(options.fit, "(unsaved)", backwards=False)
    backward = forward._replace(backwards=True)
    for end in (forward.start, forward.end):
        if end.system and options.method not in (None, end.system.method):
            raise UsageError(
                f"the fit was made with the method {end.system.method} for {end.label}; leave "
                f"{option('--method')} out, or fit again with it",
                code="option_conflict",
            )
    if source is None:
        if target is None or target.is_bare_geographic:
            return forward
        leads_back = is_end(target, forward.start) and not is_end(target, forward.end)
        return backward if leads_back else forward
    for use in (forward, backward):
        if is_end(source, use.start):
            return use
    raise UsageError(
        f"{option('--from')} is {source.label}, but the fit leads from {forward.start.label} to "
        f"{forward.end.label}; give one of these, or leave {option('--from')} out",
        code="option_conflict",
    )


def target_after(use: FitInUse, target: Spec | None) -> Spec:
    """Give the final target of a conversion by a fit: `--to`, or by default the fit's end.

    `geographic` takes the datum of the fit's end. A further step from or into a local system is
    refused.
    """
    if target is None or is_end(target, use.end):
        return use.end
    if target.local or use.end.local:
        raise UsageError(
            f"the fit ends in {use.end.label}, from which nothing leads to {target.label}; leave "
            f"{option('--to')} out",
            code="option_conflict",
        )
    return Spec(datum=use.end.own_datum) if target.is_bare_geographic else target
