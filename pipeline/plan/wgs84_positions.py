"""Find where converted points lie on WGS 84, for formats that know no other CRS, as GeoJSON."""

import functools
from dataclasses import replace

import numpy as np

from ..base.options import Options
from ..crs.datums.change import same_datum
from ..crs.datums.datum import WGS84, ShiftChoice
from ..crs.specs import Spec
from ..kernels.ellipsoid import wrapped
from ..steps.datum_change import DatumChange, choice_in
from ..steps.endpoint import Endpoint
from ..steps.fast_path import WithFallback, fast_stage
from ..steps.locating import Locating
from ..steps.points import Points
from ..steps.step import Chain, Step


class Wgs84Positions:
    """Shifts the places that a chain has noted, by the same fast path as any change of datum."""

    def __init__(self, chain: Chain, target: Spec, options: Options) -> None:
        self._chain, self._target, self._options = chain, target, options
        self._step_for = functools.cache(self._step)

    def of(self, points: Points) -> Points:
        """Give the points' latitudes and longitudes on WGS 84, and reject those that have none."""
        assert points.place
        lat, lon, _ = points.place
        placed = points.moved_to(np.where(points.is_rejected, np.nan, lat), wrapped(lon))
        if points.is_rejected.all():  # then nothing shows whether a pinned operation has been used
            return placed
        choice = choice_in(self._options)
        if points.operations:  # then a pinned operation has done its part
            choice = choice._replace(operation=None)
        moved = self._step_for(choice).forward(placed)
        is_counted = self._target.own_datum and same_datum(self._target.own_datum, WGS84)
        return replace(moved, operations=points.operations) if is_counted else moved

    def _step(self, choice: ShiftChoice) -> Step:
        """Make the step from the datums of the chain's last place to WGS 84.

        After a fit, that is the datum of the system that the fit converted into.
        """
        *_, last = (step for step in self._chain.steps if isinstance(step, Locating))
        wgs84 = Endpoint(Spec(datum=WGS84), self._options)
        change = DatumChange(last.endpoint, wgs84, choice, grid_must_fit=False)
        return WithFallback(fast_stage(change), change)
