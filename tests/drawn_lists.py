"""Draw lists of points as CAD programs do, and count the points that are read with a wrong number.

    python tests/drawn_lists.py 1000

prints the counts for so many random drawings.
"""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl

import soldner

STYLES = ("at an offset", "on the point", "on four sides", "some dragged", "by hand")
CODES = ("KERB", "GULLY", "MH", "TREE", "FENCE", "WALL")


def random_places(rng):
    """Give x, y and z of a survey, with a crowd, a grid, and points measured twice or stacked."""
    parts = [rng.uniform(0, 400, (rng.integers(5, 60), 2))]
    if rng.random() < 0.6:
        parts.append(rng.normal(200, rng.choice([0.3, 1, 5]), (rng.integers(3, 40), 2)))
    if rng.random() < 0.3:
        steps = np.arange(rng.integers(2, 8)) * rng.choice([0.5, 1, 5])
        parts.append(np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2) + 450)
    flat = np.concatenate(parts) + np.array([22000, 13000])
    places = np.column_stack([flat, rng.uniform(30, 40, len(flat))])
    again = places[rng.integers(0, len(places), rng.integers(0, 15))]
    apart = rng.choice([0, 0.001, 0.005, 0.05], (len(again), 1))
    again[:, :2] += rng.normal(0, 1, (len(again), 2)) * apart
    again[:, 2] += rng.choice([0, 0.004, 6], len(again))
    return rng.permutation(np.concatenate([places, again])).round(rng.choice([3, 5]))


def draw(path, places, rng, style):
    """Write places as POINTs with numbers from 1000 on, and perhaps heights and codes."""
    height = rng.choice([0.15, 0.5, 1.0])
    usual = rng.uniform(0.1, 2, 2) * (style != "on the point")
    has_z, has_heights, has_codes, has_one_layer = rng.random(4) < 0.5
    missing, decimals = rng.choice([0, 0.1, 0.3]), rng.choice([3, 9])
    points, texts = [], []

    def entity(kind, layer, x, y, z):
        return f"0\n{kind}\n8\n{layer}\n10\n{x:.{decimals}f}\n20\n{y:.{decimals}f}\n30\n{z:.3f}\n"

    def text(words, layer, place, offset):
        x, y = place[:2] + offset * height
        start = entity("TEXT", "LABELS" if has_one_layer else layer, x, y, place[2] * has_z)
        return f"{start}40\n{height}\n1\n{words}\n"

    for k, place in enumerate(places):
        offset = usual
        if style == "on four sides":
            offset = usual * rng.choice([-1, 1], 2)
        elif style == "by hand" or (style == "some dragged" and rng.random() < 0.15):
            offset = rng.uniform(-2, 2, 2)
        own = []
        if rng.random() >= missing:
            own.append(text(1000 + k, "NR", place, offset))
        if has_heights:
            own.append(text(f"{place[2]:.3f}", "HEIGHT", place, usual - [0, 1.3]))
        if has_codes and rng.random() < 0.3:
            own.append(text(rng.choice(CODES), "CODE", place, np.zeros(2)))
        points.append(entity("POINT", "FIX", *place))
        texts.append("".join(own))

    orders = [
        [point + text for point, text in zip(points, texts, strict=True)],
        [text + point for point, text in zip(points, texts, strict=True)],
        [*points, *rng.permutation(texts)],
    ]
    entities = "".join(orders[rng.integers(3)])
    Path(path).write_text(f"0\nSECTION\n2\nENTITIES\n{entities}0\nENDSEC\n0\nEOF\n")
    return sum(f"\n1\n{1000 + k}\n" in own for k, own in enumerate(texts))


def trial(folder, places, rng, style):
    """Draw and convert places, and count the numbers that are drawn, right, wrong and lost unsaid.

    A number is right if it arrives with the coordinates of its own point.
    """
    drawing, output = Path(folder, "drawn.dxf"), Path(folder, "drawn.csv")
    drawn = draw(drawing, places, rng, style)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        report = soldner.convert_file(
            drawing, output, source="EPSG:3068", target="EPSG:25833", overwrite=True
        )
    rows = pl.read_csv(output, infer_schema=False)
    found = rows["source_x", "source_y", "source_z"].cast(pl.Float64).to_numpy()
    assert np.abs(found - places).max() < 1e-3
    counts = Counter(drawn=drawn)
    for place, number in zip(found, rows.get_column("Text", default=[]), strict=False):
        if number is not None:
            is_own = number.isdigit() and (found[int(number) - 1000] == place).all()
            counts["right" if is_own else "wrong"] += 1
    if not any(said["code"] == "labels_unmatched" for said in report.diagnostics):
        counts["wrong unsaid"] = counts["wrong"]
        counts["lost unsaid"] = drawn - counts["right"]
    return counts


def random_trial(folder, seed):
    rng = np.random.default_rng(seed)
    return trial(folder, random_places(rng), rng, STYLES[seed % len(STYLES)])


if __name__ == "__main__":
    totals = {style: Counter() for style in STYLES}
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(int(sys.argv[1])):
            counts = random_trial(scratch, seed)
            totals[STYLES[seed % len(STYLES)]].update(counts)
            if counts["wrong"] or counts["lost unsaid"]:
                print(f"seed {seed}: {dict(counts)}")
    for style, counts in totals.items():
        print(f"{style}: {dict(counts)}")
