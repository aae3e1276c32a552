"""Test identical points for blunders, and σ₀ against a known standard deviation.

Blunders hide each other, so the test looks for the set of points without which the rest fit best,
for one size after another. The largest set that is significant is suspect. A real network is better
in some parts than in others, so a suspect must also stand out from its own surroundings.

A point's *share* is what the sum of squares loses without it. Without a blunder, it follows χ² with
two degrees of freedom. The tails of that χ², and of Fisher's F built on it, are plain powers.

Among up to 30 points, every set of up to three is tried; beyond that, the worst point is left out
in turn. A suspect must miss by over 2 mm, and by three times the RMS of its 20 nearest points. In
a list of over 40, a point that is significant among those 20 alone is suspect too. A spline's
errors include the network's strain, so for a spline `sigma` only sets the least suspect error.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..native import Floats
from .layout import values_nearby
from .least_squares import Adjustment, Model
from .misfit import Misfit
from .plane_map import Complex

SIGNIFICANCE = 0.005  # the chance that a test fails a list without a blunder
HARMLESS = 0.002  # metres; the rounding of a list
_SURROUNDINGS = 20  # points
_STANDS_OUT = 3.0**2  # times the mean share of the surroundings, so three times their RMS
_MOST_FOR_SUBSETS, _LARGEST_SUBSET = 30, 3  # points; that makes 4,060 subsets
_MOST_SUSPECTS = 300
_LARGEST_STRAIN = 1e-3  # of a distance; a metre in a kilometre is more than any network has
_FAR_WORSE = 3.0  # times the error of a mate
_MOST_TO_ADJUST_TWICE = 2000  # points
_POWER = 0.84  # standard deviations past its limit, at which a test finds four blunders in five
_ROUNDING = 1e-14  # of a sum of squares, which is all that is known of a small rest of it


class BlunderTest(NamedTuple):
    """The verdict on a list. NaN stands where a point cannot be tested."""

    suspects: list[int]  # the worst first
    test_values: Floats  # each point's error, in units of its standard deviation
    critical_value: float
    detectable: Floats  # the blunder in each point that would be found four times in five


def largest_sigma0(sigma: float, degrees_of_freedom: float) -> float:
    """Give the largest σ₀ that agrees with a known standard deviation, by the one-sided χ² test."""
    from scipy.special import chdtri

    return sigma * math.sqrt(chdtri(degrees_of_freedom, SIGNIFICANCE) / degrees_of_freedom)


def find_blunders(
    model: Model,
    adjustment: Adjustment,
    old: Complex,
    new: Complex,
    weights: Floats,
    groups: list[list[int]],
    sigma: float | None = None,
) -> BlunderTest:
    """Test an adjustment's points for blunders; give the suspects and each point's test value.

    `sigma` is the standard deviation of unit weight. Near neighbours vouch for each other. So one
    point of each group is first tested without its mates, and only then each point among all.

    Over 2,000 points, only single points are tested.
    """
    is_spline = bool(len(adjustment.mapping.nodes))
    everyone = _Tester(adjustment.misfit, old, weights, sigma, is_spline)
    if len(groups) == len(old) or len(old) > _MOST_TO_ADJUST_TWICE:
        return everyone.verdict(everyone.suspects())

    leaders = [max(group, key=lambda k: weights[k]) for group in groups]
    try:
        misfit = model(old[leaders], new[leaders], weights[leaders]).misfit
    except np.linalg.LinAlgError:  # the leaders alone lie on a line
        return everyone.verdict(everyone.suspects())
    among_leaders = _Tester(misfit, old[leaders], weights[leaders], sigma, is_spline)
    bad_places = among_leaders.suspects()

    suspects = []
    if bad_places:
        good = np.delete(leaders, bad_places)
        errors = model(old[good], new[good], weights[good]).mapping.at(old) - new
        for place in bad_places:
            blunder = errors[leaders[place]]
            suspects += [k for k in groups[place] if abs(errors[k] - blunder) < abs(errors[k])]

    suspects += replace(everyone, misfit=adjustment.misfit.without(suspects)).suspects_in(groups)

    verdict = everyone.verdict(suspects)
    for group, size in zip(groups, among_leaders.verdict(bad_places).detectable, strict=True):
        # A blunder of a whole group is the harder one to find; NaN says that it cannot be found.
        verdict.detectable[group] = np.maximum(verdict.detectable[group], size)
    return verdict


class _Scale(NamedTuple):
    """What each point's share is measured against."""

    usual: Floats  # the share to expect without a blunder
    limit: Floats  # the share from which the point would be suspect
    critical_ratio: float  # the least that a suspect's share is over the usual one


@dataclass(frozen=True)
class _Tester:
    """Tests points as if their errors were independent."""

    misfit: Misfit
    old: Complex
    weights: Floats
    sigma: float | None
    is_spline: bool  # then errors hold the network's strain too, and `sigma` is only their floor

    @property
    def count(self) -> int:
        """Count the points that the others can check, but give at least 1."""
        return max(int(self.misfit.is_checked.sum()), 1)

    def suspects(self) -> list[int]:
        """Find the points that have a blunder."""
        if self.misfit.freedom < 2:  # one point too many can show a blunder, but not whose it is
            return []
        found: list[int] = []
        before = self.misfit.squares
        for rows, squares in self._worst_sets():
            squares = max(squares, _ROUNDING * self.misfit.squares)
            if squares < before and self._is_significant(len(rows), before, squares):
                found = rows
            before = squares
        # Each point that is cleared joins the surroundings of the others, so repeat.
        while found != (kept := self._standing_out(found)):
            found = kept
        return found + self._local_blunders(found)

    def suspects_in(self, groups: list[list[int]]) -> list[int]:
        """Find single points that have a blunder. The caller has already tested the `groups`.

        Mates agree to millimetres, so a few pairs of them can pass for a flawless network, beside
        which the usual strain at any other place looks like a blunder. A whole group, even of one
        point, is therefore blamed here only for an error that no strain explains.

        That is an error of over a thousandth of the distance to the nearest good point. One point
        of a group is also blamed if it misses by three times as much as its mate. Among over 40
        groups, a point without mates needs neither.
        """
        found = self.suspects()
        if not found:
            return []
        errors = dict(zip(found, np.abs(self.misfit.errors_together(found)), strict=True))
        good = np.delete(self.old, found)
        suspects = []
        for group in groups:
            blamed = [k for k in group if k in errors]
            # In a long list, a lone point has been judged against enough other places.
            is_lone_among_many = len(group) == 1 and len(groups) > 2 * _SURROUNDINGS
            if blamed == group and not is_lone_among_many:
                by_strain = _LARGEST_STRAIN * np.abs(good - self.old[group[0]]).min()
                by_mates = _FAR_WORSE * min(errors[k] for k in group)  # they share the strain
                blamed = [k for k in group if errors[k] > min(by_strain, by_mates)]
            suspects += blamed
        return suspects

    def verdict(self, suspects: list[int]) -> BlunderTest:
        """Give each point's test value and detectable blunder, in a fit without the suspects.

        With too little redundancy for a test, all values are NaN and no point is suspect.
        """
        rest = self.misfit.without(suspects)
        shares = rest.shares()
        diagonal = np.where(rest.is_checked, rest.diagonal, math.nan)
        if suspects:
            diagonal[suspects] = self.misfit.diagonal_alone(suspects)
            errors = self.misfit.errors_together(suspects)
            shares[suspects] = np.abs(errors) ** 2 * diagonal[suspects]

        if self.sigma and not self.is_spline and rest.freedom:
            scale = self._known_scale(self.sigma)
        elif rest.freedom > 1 or suspects:
            scale = self._estimated_scale(rest, shares, suspects)
        else:
            unknown = np.full(len(shares), math.nan)
            return BlunderTest([], unknown, math.nan, unknown.copy())

        values = np.sqrt(shares / scale.usual)
        detectable = (np.sqrt(scale.limit) + _POWER * np.sqrt(scale.usual / 2)) / np.sqrt(diagonal)
        return BlunderTest(
            sorted(suspects, key=lambda k: -values[k]),
            values,
            math.sqrt(scale.critical_ratio),
            np.maximum(detectable, self._harmless_errors()),
        )

    def _known_scale(self, sigma: float) -> _Scale:
        """Give every point the same usual share, 2σ², and the limit that goes with it."""
        usual = np.full(len(self.old), 2 * sigma**2)
        return _Scale(usual, self._critical_ratio() * usual, self._critical_ratio())

    def _estimated_scale(self, rest: Misfit, shares: Floats, suspects: list[int]) -> _Scale:
        """Estimate each point's usual share and its limit from the other points' residuals.

        In a long list, the usual share is that of the nearest points.
        """
        floor = max(_ROUNDING * self.misfit.squares, 1e-200)  # even for a list without noise
        nearby = self._usual_nearby(rest.shares(), suspects, shares[suspects])
        freedom = rest.freedom - 1  # without the point itself
        usual = np.maximum(rest.squares - shares, floor) / (freedom or math.nan)
        usual[suspects] = max(rest.squares, floor) / rest.freedom

        critical = self._critical_ratio(rest.freedom if suspects else freedom)
        limit = np.maximum(critical * usual, _STANDS_OUT * nearby)
        if not self._has_regions:
            return _Scale(usual, limit, critical)
        local_limit = self._critical_ratio(_SURROUNDINGS) * nearby
        return _Scale(np.maximum(nearby, floor), np.minimum(limit, local_limit), _STANDS_OUT)

    def _worst_sets(self) -> Iterator[tuple[list[int], float]]:
        """Yield the worst 1, 2, 3, … points, each time with the sum of squares of the rest."""
        # The good points must be the majority, and must still check each other.
        most = min((self.count - 1) // 2, self.misfit.freedom - 1, _MOST_SUSPECTS)
        if self._has_regions:
            # Only large shares can be blunders, and a few more that a gross one hides for now.
            shares = self.misfit.shares()
            most = min(
                most, int((shares > _STANDS_OUT * np.nanmedian(shares)).sum()) + _SURROUNDINGS
            )
        rows: list[int] = []
        if len(self.old) <= _MOST_FOR_SUBSETS:
            for size in range(1, min(most, _LARGEST_SUBSET) + 1):
                if not (worst := self.misfit.worst_subset(size)):
                    return
                rows = worst[0]
                yield worst
        if most > len(rows):
            for row, squares in self.misfit.without(rows).worst_in_turn(most - len(rows)):
                rows = [*rows, row]
                yield rows, squares

    def _is_significant(self, size: int, before: float, squares: float) -> bool:
        """Tell whether leaving out the worst `size` points helps more than chance would.

        `squares` is the sum of squares without them, and `before` that without the worst set of one
        point fewer. The step from the one to the other must be significant.
        """
        freedom = self.misfit.freedom - size
        if self.sigma and self._agrees_with_sigma(squares, freedom):
            return before - squares > self._critical_ratio() * 2 * self.sigma**2
        if before - squares <= self._critical_ratio(freedom) * squares / freedom:
            return False
        # This bounds the tail of F for the whole set, times the number of such sets.
        ways = math.comb(freedom + size - 1, size - 1) * math.comb(self.count, size)
        log_chance = math.log(ways) + freedom * math.log(squares / self.misfit.squares)
        return log_chance < math.log(SIGNIFICANCE)

    def _agrees_with_sigma(self, squares: float, freedom: int) -> bool:
        """Tell whether a sum of squares passes the χ² test against the known `sigma`.

        False without a `sigma`, and for a spline. One that is too small would blame good points.
        """
        if not self.sigma or self.is_spline:
            return False
        return math.sqrt(squares / (2 * freedom)) <= largest_sigma0(self.sigma, 2 * freedom)

    def _critical_ratio(self, freedom: int | None = None) -> float:
        """Give the ratio of a point's share to the usual share above which it is significant.

        `freedom` is the redundancy, in points, from which the usual share was estimated; None if
        that share is known.
        """
        odds = self.count / SIGNIFICANCE
        return freedom * math.expm1(math.log(odds) / freedom) if freedom else math.log(odds)

    def _standing_out(self, rows: list[int]) -> list[int]:
        """Keep those of some points whose errors matter, and are large for their surroundings."""
        if not rows:
            return []
        rest = self.misfit.without(rows)
        errors = np.abs(self.misfit.errors_together(rows))
        shares = errors**2 * self.misfit.diagonal_alone(rows)
        if self.sigma and self._agrees_with_sigma(rest.squares, rest.freedom):
            limits = np.full(len(rows), self._critical_ratio() * 2 * self.sigma**2)
        else:
            limits = _STANDS_OUT * self._usual_nearby(rest.shares(), rows, shares)[rows]
        stands_out = (shares > limits) & (errors > self._harmless_errors()[rows])
        return [row for row, is_kept in zip(rows, stands_out, strict=True) if is_kept]

    def _usual_nearby(self, shares: Floats, suspects: list[int], their_shares: Floats) -> Floats:
        """Give the mean share about each point. `shares` come from a fit without suspects."""
        usual: Floats = np.nanmean(values_nearby(self.old, shares, _SURROUNDINGS), axis=1)
        if not (suspects and self._has_regions):
            return usual
        # Where over a quarter of the points are suspect, it is the region that is poor. The upper
        # quartile shows that, and is ln 4 times the mean of a share.
        shares = shares.copy()
        shares[suspects] = their_shares
        nearby = np.sort(values_nearby(self.old, shares, _SURROUNDINGS), axis=1)
        return np.maximum(usual, nearby[:, _SURROUNDINGS * 3 // 4 - 1] / math.log(4))

    @property
    def _has_regions(self) -> bool:
        """Tell whether the list is so long that a point's surroundings are only a part of it."""
        return self.count > 2 * _SURROUNDINGS

    def _local_blunders(self, found: list[int]) -> list[int]:
        """Find blunders in the good parts of a network, which its poor parts would drown."""
        if not self._has_regions:
            return []
        rest = self.misfit.without(found)
        shares = rest.shares()
        nearby = self._usual_nearby(shares, [], np.empty(0))
        is_significant = shares > self._critical_ratio(_SURROUNDINGS) * nearby
        matters = np.abs(rest.errors()) > self._harmless_errors()
        return np.flatnonzero(is_significant & matters).tolist()

    def _harmless_errors(self) -> Floats:
        """Give for each point the error that rounding, or its known noise, can explain."""
        noise = (self.sigma or 0.0) * np.sqrt(2 * self._critical_ratio() / self.weights)
        return np.asarray(np.maximum(noise, HARMLESS))
