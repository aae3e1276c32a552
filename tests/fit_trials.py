"""Seeded trials of the blunder test and the stated accuracy: `python tests/fit_trials.py 500`."""

import sys

import numpy as np
from fit_lists import carried, local_fit, noise, scatter, strain, suspects, turned
from scipy.spatial import Delaunay


def blunder_rates(lists, count, blunders, **options):
    """Give the share of lists whose 1 m blunders are found, and of clean ones with a suspect."""
    draw, found, alarms = np.random.default_rng(count), 0, 0
    for _ in range(lists):
        old = scatter(draw, count, 2000)
        new = turned(old) + noise(draw, count)
        alarms += bool(suspects(local_fit(old, new, **options)))
        new[:blunders] += np.exp(1j * draw.uniform(0, 2 * np.pi, blunders))
        found += suspects(local_fit(old, new, **options)) == set(range(blunders))
    return found / lists, alarms / lists


def _within(draw, old):
    """Give places in the hull of some points."""
    places, hull = scatter(draw, 400, 20_000), Delaunay(np.column_stack([old.real, old.imag]))
    return places[hull.find_simplex(np.column_stack([places.real, places.imag])) >= 0]


def twins(draw):
    main = scatter(draw, 8, 20_000)
    return np.append(main, main + 12 + 9j), _within(draw, main)


def clusters(draw):
    old = np.repeat(scatter(draw, 6, 20_000), 5) + noise(draw, 30, 100)
    return old, _within(draw, old)


def corridor(draw):
    along = np.append(np.linspace(0, 5000, 14), draw.uniform(0, 5000, 100))
    places = along + 1j * draw.uniform(-4, 4, len(along))
    return places[:14], places[14:]


LAYOUTS = (twins, clusters, corridor)


def accuracy_trial(lists, layout):
    """Give the median of stated over true accuracy, and the share of lists with a suspect."""
    draw, ratios, alarms = np.random.default_rng(1), [], 0
    for _ in range(lists):
        (old, held_out), field = layout(draw), strain(draw)
        new, right = (turned(z) + field(z) + noise(draw, len(z), 0.005) for z in (old, held_out))
        fit = local_fit(old, new)
        error = np.sqrt(np.mean(np.abs(carried(fit, held_out) - right) ** 2))
        ratios.append(fit.leave_one_out_m / error)
        alarms += bool(suspects(fit))
    return float(np.median(ratios)), alarms / lists


if __name__ == "__main__":
    size = int(sys.argv[1])
    for count, blunders, sigma in [
        (6, 2, None),
        (8, 3, None),
        (5, 2, None),
        (5, 2, 0.01),
        (4, 1, 0.01),
    ]:
        found, alarms = blunder_rates(size, count, blunders, sigma=sigma)
        print(f"{blunders} among {count}, sigma {sigma}: found {found:.1%}, alarms {alarms:.1%}")
    for layout in LAYOUTS:
        ratio, alarms = accuracy_trial(size // 5, layout)
        print(f"{layout.__name__}: stated over true {ratio:.2f}, alarms {alarms:.1%}")
