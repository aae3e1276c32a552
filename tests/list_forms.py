"""Write a known list in random combinations of the forms that people use, and judge the result.

`python tests/list_forms.py 10000` tries that many; the tests try a few hundred.
"""

import os
import random
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field

import polars as pl
import pyproj

import soldner

SOURCE, TARGET, DATUM = "EPSG:3068", "EPSG:25833", "EPSG:4314"
TO_ANGLES = pyproj.Transformer.from_crs(SOURCE, DATUM)
TO_ZONE_30 = pyproj.Transformer.from_crs(4326, 32630)
TO_ZONE_19S = pyproj.Transformer.from_crs(4326, 32719)
UNITS = {"m": 1, "km": 1000, "ft": 0.3048, "links": 0.201168, "chains": 20.1168}
LENGTH_HEADERS = [
    *[("Northing", "Easting"), ("Northings", "Eastings"), ("N", "E"), ("Hochwert", "Rechtswert")],
    *[("Nord", "Est"), ("Północ", "Wschód"), ("Sever", "Východ"), ("Abszisse x", "Ordinate y")],
    ("Abszisse", "Ordinate"),
]
ANGLE_HEADERS = [
    *[("Latitude", "Longitude"), ("Breite", "Länge"), ("Latitudine", "Longitudine")],
    *[("Szerokość", "Długość"), ("Šířka", "Délka"), ("lats", "lons")],
]
NAMES = [
    ["Alder", "Birch", "Cedar", "Elm", "Fir", "Holly", "Larch", "Maple"],
    ["Alder", "Birch 2", "TP Cedar", "Elm 17 a", "Fir", "Holly 3", "Larch", "Old Maple"],
    ["101", "102", "103", "104", "105", "106", "107", "108"],
    ["Müggel", "Großbeeren", "Köpenick", "Lübars", "Gatow", "Buch", "Rudow", "Tegel"],
    ["Łąka", "Środa", "Wieża", "Kościół", "Młyn", "Góra", "Staw", "Dąb"],
]
ODD_HEADERS = [("a", "b"), ("b", "a"), ("s1", "s2"), ("k", "l"), ("Lage", "Seite"), ("x1", "q")]
# A header with a sign, the cell for the row of units, and the factor of the values below them.
SIGNED_HEADERS = [
    *[("-{name}", "", -1), ("−{name}", "", -1), ("(-){name}", "", -1), ("neg. {name}", "", -1)],
    *[("-{symbol} ({name})", "", -1), ("{name} (-{symbol})", "", -1), ("{name} (neg.)", "", -1)],
    *[("(-) {name}", "", -1), ("- {name}", "", -1), ("{name} (-)", "", -1), ("{name}-", "", -1)],
    *[("{name}", "(-)", -1), ("{name}", "neg.", -1), ("minus {name}", "", -1)],
    *[("+{name}", "", 1), ("+{symbol} ({name})", "", 1), ("{name}", "(+)", 1)],
    *[("{symbol}-{name}", "", 1), ("{name}", "", 1)],
]
# Likewise with the letter or word for south or west.
SIGNED_HEADERS += [
    *[("{name} ({back})", "", -1), ("{name} {back}", "", -1), ("{name} [{word}]", "", -1)],
    *[("{name}_{back}", "", -1), ("{name} {word}", "", -1), ("{name}", "({back})", -1)],
    *[("{symbol} {name} ({back})", "", -1), ("{name} ({ahead})", "", 1)],
]
REMARKS = ["pin", "iron pin", "peg", "", "stone 2 m deep", ""]


@dataclass
class Listed:
    """The columns of a list, each under its header and unit, and what they stand for."""

    source: str
    truth: list
    names: list
    columns: list = field(default_factory=list)
    coordinates: list = field(default_factory=list)  # the north-like and the east-like column
    needs_header: bool = False
    target: str = TARGET
    expected: list | None = None  # in the target, where the truth is not in SOURCE


def signed_header(draw, listed, name, axis, has_sign):
    if not has_sign:
        return name, "", 1
    listed.needs_header = True
    form, below, factor = draw.choice(SIGNED_HEADERS)
    words = {"symbol": "XY", "ahead": "NE", "back": "SW", "word": ("south", "westlich")}
    words = {key: pair[axis] for key, pair in words.items()}
    return form.format(name=name, **words), below.format(**words), factor


def lengths(draw, truth, names):
    listed = Listed(SOURCE, truth, names)
    unit = draw.choice([None, None, *UNITS])
    in_row, marks = (
        draw.random() < 0.5,
        draw.choice([None, None, "sign", "letter", "before", "after"]),
    )
    sign_headers = draw.choice(
        [("±", "±") if marks == "sign" else ("N/S", "E/W"), draw.choice(ODD_HEADERS)]
    )
    listed.needs_header = unit not in (None, "m")
    groups, has_signs = [], draw.random() < (0.1 if marks else 0.5)
    for axis, name in enumerate(draw.choice(LENGTH_HEADERS)):
        header, below, factor = signed_header(draw, listed, name, axis, has_signs)
        values = [factor * point[axis] / UNITS.get(unit, 1) for point in truth]
        cells = [f"{value:.{7 if unit in ('km', 'chains') else 4}f}" for value in values]
        beside = []
        if marks in ("sign", "letter"):
            positive, negative = "+-" if marks == "sign" else ("NS", "EW")[axis]
            beside = [[sign_headers[axis], "", [negative if v < 0 else positive for v in values]]]
            cells = [cell.lstrip("-") for cell in cells]
        elif marks:
            letter = "NE"[axis]
            cells = [f"{letter} {c}" if marks == "before" else f"{c} {letter}" for c in cells]
        header += f" ({unit})" if unit and not in_row else ""
        below += f"({unit})" if unit and in_row else ""
        listed.coordinates.append([header, below, cells])
        groups.append([*beside, listed.coordinates[-1]])
    draw.shuffle(groups)
    listed.columns = groups[0] + groups[1]
    return listed


def angles(draw, truth, names):
    listed, form = Listed(DATUM, truth, names), draw.choice(["decimal", "dms", "hemispheres"])
    places, groups = [TO_ANGLES.transform(*point) for point in truth], []
    has_signs = form == "decimal" and draw.random() < 0.3
    for axis, name in enumerate(draw.choice(ANGLE_HEADERS)):
        header, below, factor = signed_header(draw, listed, name, axis, has_signs)
        cells = [f"{factor * place[axis]:.9f}" for place in places]
        if form == "dms":
            parts = (divmod(round(place[axis] * 3600, 5), 60) for place in places)
            cells = [f"{m // 60:.0f}°{m % 60:02.0f}´{s:08.5f}˝" for m, s in parts]
        listed.coordinates.append([header, below, cells])
        letters = [("N/S", "E/W")[axis], "", ["NE"[axis]] * len(cells)]
        groups.append([listed.coordinates[-1], *[letters] * (form == "hemispheres")])
    draw.shuffle(groups)
    listed.columns = groups[0] + groups[1]
    return listed


def western_angles(draw, truth, names):
    """Unsigned angles in England, with their marks beside them or further along the row."""
    places = [(52.4 + north / 1e5, -1.3 + east / 1e5) for north, east in truth]
    expected = [TO_ZONE_30.transform(*place)[::-1] for place in places]
    listed = Listed("EPSG:4326", truth, names, target="EPSG:32630", expected=expected)
    marks = draw.choice([("N", "W"), ("Nord", "West"), ("+", "-"), ("n", "w")])
    sign_headers = draw.choice([("N/S", "E/W") if marks[0] != "+" else ("±", "±"), *ODD_HEADERS])
    for axis, header in enumerate(draw.choice(ANGLE_HEADERS)):
        listed.coordinates.append([header, "", [f"{abs(place[axis]):.9f}" for place in places]])
        listed.columns += [
            listed.coordinates[-1],
            [sign_headers[axis], "", [marks[axis]] * len(places)],
        ]
    if draw.random() < 0.4 and marks[0] != "+":  # a letter tells its axis wherever it stands
        draw.shuffle(listed.columns)
        listed.needs_header = True  # or a W after the latitude would make it a longitude
    elif draw.random() < 0.3:
        lat, north, lon, west = listed.columns
        listed.columns = [lat, lon, ["Order", "", ["II"] * len(places)], north, west]
    return listed


def negated_angles(draw, truth, names):
    """Angles in Chile, whose minus signs stand only in their headers."""
    places = [(-33.4 + north / 1e5, -70.6 + east / 1e5) for north, east in truth]
    expected = [TO_ZONE_19S.transform(*place)[::-1] for place in places]
    listed = Listed("EPSG:4326", truth, names, target="EPSG:32719", expected=expected)
    for axis, name in enumerate(draw.choice(ANGLE_HEADERS)):
        header, below, factor = signed_header(draw, listed, name, axis, has_sign=True)
        cells = [f"{factor * place[axis]:.9f}" for place in places]
        listed.coordinates.append([header, below, cells])
    listed.columns = draw.sample(listed.coordinates, 2)
    return listed


def made_up_list(draw):
    rows = draw.randint(2, 8)
    truth = [(draw.uniform(-9000, 35000), draw.uniform(3000, 45000)) for _ in range(rows)]
    kind = draw.choice([lengths, lengths, lengths, lengths, angles, western_angles, negated_angles])
    listed = kind(draw, truth, draw.choice(NAMES)[:rows])
    listed.columns.insert(0, [draw.choice(["Punkt", "Point ID", "name"]), "", listed.names])
    if draw.random() < 0.6:
        heights = [f"{draw.uniform(30, 90):.2f}" * (draw.random() < 0.8) for _ in truth]
        listed.columns.append(["Height", "", heights])
    if draw.random() < 0.5:
        listed.columns.append(["Remark", "", [draw.choice(REMARKS) for _ in truth]])
    return listed


def as_bytes(draw, listed, has_header):
    headers, units, cells = zip(*listed.columns, strict=True)
    rows = [headers] * has_header + [units] * (has_header and any(units))
    rows += zip(*cells, strict=True)
    delimiter = draw.choice([",", ";", "\t", "|", " ", "aligned", "aligned"])
    if delimiter != "," and draw.random() < 0.3:
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if delimiter == "aligned":
        widths = [max(map(len, column)) + draw.randint(2, 4) for column in zip(*rows, strict=True)]
        is_left = [name in (headers[0], "Remark") for name in headers]
        pads = list(zip(widths, is_left, strict=True))
        lines = [
            "".join(
                f"  {cell:<{width - 2}}" if left else cell.rjust(width)
                for cell, (width, left) in zip(row, pads, strict=True)
            )
            for row in rows
        ]
    else:
        lines = [delimiter.join(row) for row in rows]
    if draw.random() < 0.5:
        lines = [line.rstrip(delimiter[0].replace("a", " ")) for line in lines]
    if draw.random() < 0.3:
        lines.insert(draw.choice([0, len(lines) - 1]), draw.choice("#!") + " checked in 1931")
    if draw.random() < 0.2:
        lines.insert(0, "List of points")
    text = draw.choice(["\n", "\r\n"]).join(lines) + "\n"
    try:
        return text.encode(draw.choice(["utf-8", "utf-8", "utf-16", "cp1252", "cp1250"]))
    except UnicodeEncodeError:
        return text.encode()


def outcome(seed):
    """What became of one list, which is written to the working folder."""
    draw = random.Random(seed)
    listed = made_up_list(draw)
    has_header = listed.needs_header or draw.random() < 0.8
    with open("list.txt", "wb") as file:
        file.write(as_bytes(draw, listed, has_header))
    result = judged(listed)
    if result == "refused":  # as the refusal advises
        numbers = [listed.columns.index(column) + 1 for column in listed.coordinates]
        is_split = any(" " in cell for *_, cells in listed.columns[:5] for cell in cells)
        if not has_header and not is_split:
            return f"refused; with --columns {judged(listed, columns=numbers)}"
    return result


def judged(listed, **options):
    try:
        report = soldner.convert_file(
            "list.txt", "list.parquet", listed.source, listed.target, overwrite=True, **options
        )
    except soldner.InputError:
        return "refused"
    frame = pl.read_parquet("list.parquet")
    if listed.expected:
        north, east = zip(*listed.expected, strict=True)
    else:
        north, east = soldner.transform(*zip(*listed.truth, strict=True), SOURCE, TARGET)
    done = frame.filter(pl.col("conversion_status") == "ok")
    expected = list(zip(north, east, listed.names, strict=True))
    names_right, codes = True, {found["code"] for found in report.diagnostics}
    for row in done.iter_rows(named=True):
        off = [abs(row["northing"] - n) + abs(row["easting"] - e) for n, e, _ in expected]
        if min(off) > 0.005:
            is_named = codes & {"unused_signs", "twice_negative", "other_unit_named"}
            is_header_garbled = codes >= {"code_page", "no_header"}
            return "warned" if is_named or is_header_garbled else "WRONG"
        names_right &= row[frame.columns[0]].strip() == expected[off.index(min(off))][2]
    if len(frame) < len(expected):
        return "WRONG: a row is lost"
    if len(done) < len(expected):
        return "rows rejected"
    if not names_right:
        is_named = "code_page" in codes
        return "warned" if is_named else "right, with a name changed"
    return "right"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        outcomes = {seed: outcome(seed) for seed in range(int(sys.argv[1]))}
    for kind, count in Counter(outcomes.values()).most_common():
        print(count, kind, [seed for seed in outcomes if outcomes[seed] == kind][:8])
    sys.exit(any("WRONG" in kind for kind in outcomes.values()))
