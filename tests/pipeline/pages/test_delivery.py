"""The page of a conversion by a fit: one document, which can be checked and signed."""

import hashlib
import math
import os
import shutil
import threading
from pathlib import Path

import fit_lists
import numpy as np
import polars as pl
import pytest
import shapely
from page_reading import Page, checksums_of
from pytest import approx
from random_shapes import write_wkb

import needs
import soldner
from soldner.api import files
from soldner.crs import gazetteer
from soldner.storage.local import LocalStore
from support import ROOT, files_under, write

ROUNDING = 0.0003  # metres: six numbers of the page, each rounded to 0.1 mm, meet in a result


@pytest.fixture(autouse=True)
def without_towns(monkeypatch):
    monkeypatch.setattr(gazetteer, "is_installed", lambda: False)


def lists(source="EPSG:3068", **options):
    """Save a fit to six points with 2 cm of noise, and write twenty new points. Give both lists."""
    points = fit_lists.points(26, noise=0.02, side=3000)
    if source == "local":  # a site's own grid, at an angle to north
        old = (points["old_n"].to_numpy() + 1j * points["old_e"].to_numpy()) * np.exp(2.2j)
        points = points.with_columns(old_n=old.real, old_e=old.imag)
    points = points.with_columns(pl.selectors.float().round(3))
    fit_lists.fitted(points[:6], source, **options).save("fit.json")
    write("in.csv", points[5:25].select("Punkt", north="old_n", east="old_e").write_csv())
    return points


def page_of(name="in.csv", output="out.csv", fit="fit.json", **options):
    soldner.convert_file(name, output, fit=fit, report="page.html", overwrite=True, **options)
    return Page("page.html")


def pairs(table, column, headings=1):
    """Two columns of a table as north + i·east, by each row's first cell."""
    return {row[0]: complex(float(row[column]), float(row[column + 1])) for row in table[headings:]}


def checker_of(page):
    """Follow the printed formula, with nothing but the page. Gives a point and its correction."""
    value = {name: float(number) for name, number, _ in page.tables["formula"][0][1:]}
    axes = []
    for axis in ("north", "east"):
        scale = value.get("scale (ppm)", value.get(f"scale {axis} (ppm)"))
        rotation = value.get("rotation (gon)", value.get(f"rotation {axis} (gon)"))
        axes.append((1 + scale * 0.000001, rotation / 400 * math.tau))
    (m_n, alpha_n), (m_e, alpha_e) = axes
    centre = complex(value["centre north (m)"], value["centre east (m)"])
    shift = complex(value["shift north (m)"], value["shift east (m)"])
    identical = pairs((page.tables.get("plane") or page.tables["given"])[0], 1)
    residuals = pairs(page.tables["residuals"][0], 1)

    def recompute(old):
        n, e = (old - centre).real, (old - centre).imag
        north = m_n * n * math.cos(alpha_n) - m_e * e * math.sin(alpha_e)
        east = m_n * n * math.sin(alpha_n) + m_e * e * math.cos(alpha_e)
        correction = 0j
        if "correction = −Σ (vᵢ / sᵢ²) / Σ (1 / sᵢ²)" in page.text:
            squares = {id: abs(old - place) ** 2 or 1e-30 for id, place in identical.items()}
            weighted = sum(residuals[id] / 1000 / square for id, square in squares.items())
            correction = -weighted / sum(1 / square for square in squares.values())
        return centre + shift + complex(north, east) + correction, correction

    return recompute


@pytest.mark.parametrize("distribute", [False, True])
@pytest.mark.parametrize("model", ["rigid", "helmert", "affine"])
@pytest.mark.parametrize("source", ["EPSG:3068", "local"])
def test_each_point_can_be_recomputed_from_the_page_alone(source, model, distribute):
    lists(source, model=model, distribute=distribute)
    page = page_of()
    recompute, (rows,) = checker_of(page), page.tables["rows"]
    assert ("rows-in-plane" in page.tables) == (source != "local")
    assert ("correction (mm)" in rows[0]) == distribute
    old = pairs(rows, 2, 2) if source == "local" else pairs(page.tables["rows-in-plane"][0], 2)
    listed = pairs(rows, 4, 2)
    written = pl.read_csv("out.csv")["Punkt", "northing", "easting"].rows()
    assert len(old) == 20
    assert listed == {label: complex(north, east) for label, north, east in written}
    for label, place in old.items():
        new, correction = recompute(place)
        assert abs(new - listed[label]) < ROUNDING
        if distribute:
            assert abs(pairs(rows, 6, 2)[label] / 1000 - correction) < ROUNDING / 2
    if distribute:
        assert max(map(abs, pairs(rows, 6, 2).values())) > 10 * ROUNDING * 1000


@pytest.mark.parametrize("source", ["EPSG:3068", "local"])
def test_a_fit_that_ran_backwards_is_checked_from_the_result(source):
    points = lists(source, distribute=True)
    write("new.csv", points[6:].select("Punkt", north="new_n", east="new_e").write_csv())
    page = page_of("new.csv", source="EPSG:25833")
    assert "with the correction, leads from the converted coordinates to the given" in page.text
    recompute, (rows,) = checker_of(page), page.tables["rows"]
    old = pairs(rows, 4, 2) if source == "local" else pairs(page.tables["rows-in-plane"][0], 2)
    assert len(old) == 20
    for label, place in old.items():
        new, correction = recompute(place)
        assert abs(new - pairs(rows, 2, 2)[label]) < ROUNDING
        assert abs(pairs(rows, 6, 2)[label] / 1000 - correction) < ROUNDING


@pytest.mark.parametrize("options", [{"unit": "ft"}, {"target": "EPSG:4258", "angles": "dms"}])
def test_rows_in_another_unit_or_converted_onward_are_listed_in_the_plane_too(options):
    points = lists("local", distribute=True)[6:]
    unit = 0.3048 if "unit" in options else 1
    given = points.select("Punkt", north=pl.col("old_n") / unit, east=pl.col("old_e") / unit)
    page = page_of(write("in.csv", given.write_csv() + "lost,,\n"), **options)
    (in_plane,) = page.tables["rows-in-plane"]
    assert pairs(in_plane, 2) == approx({id: complex(n, e) for id, n, e, *_ in points.rows()})
    for label, place in pairs(in_plane, 2).items():
        assert abs(checker_of(page)(place)[0] - pairs(in_plane, 4)[label]) < ROUNDING
    assert page.tables["rows"][0][2][4:] == ["", "", "", "", "missing_coordinate"]


def test_a_parcel_is_checked_by_its_listed_vertex():
    lists(distribute=True)
    write_wkb(
        "in.parquet",
        [shapely.box(11_000, 11_000, 11_050, 11_070), None],
        "EPSG:3068",
        id=["a", "b"],
    )
    page = page_of("in.parquet", "out.parquet")
    assert page.tables["rows"][0][-1][4:] == ["", "", "", "", "ok"]  # no shape at all
    new, _ = checker_of(page)(pairs(page.tables["rows-in-plane"][0], 2)["a"])
    east, north = shapely.from_wkb(pl.read_parquet("out.parquet")["geometry"][0]).exterior.coords[0]
    assert abs(new - complex(north, east)) < ROUNDING


def test_the_page_holds_the_protocol_and_one_block_for_signatures(cli):
    write("both.csv", lists()[:7].write_csv())
    options = "--from EPSG:3068 --to EPSG:25833 --exclude P6 --tolerance 0.1 --distribute"
    ended = cli(f"fit both.csv own.json {options} --remark 'Netz <u>1'")
    page = page_of(fit="own.json", remark="Flur 4")
    body = ended.out.split("\n\n", 1)[1].replace("Not in the fit", "not in the fit")
    for line in [*body.splitlines(), "Netz <u>1", "Flur 4", "residuals distributed"]:
        assert " ".join(line.split()).lower() in page.text.lower()
    assert page.text.count("Checked by") == 1
    ids = [tag["id"] for _, tag in page.tags if "id" in tag]
    assert len(ids) == len(set(ids))


@pytest.mark.parametrize(
    ("folder", "points", "options"),
    [
        ("0.2.0", "in/points.csv", {"columns": "x,y"}),
        ("0.2.0/kenya", "points.csv", {}),
        ("fit-2", "points.csv", {}),
        ("0.3.0", "identical.csv", {"columns": "2,3"}),
    ],
)
def test_a_stored_fit_has_its_protocol_too(folder, points, options):
    shutil.copytree(ROOT / "tests/stored" / folder, ".", dirs_exist_ok=True)
    page = page_of(points, **options)
    assert "None" not in page.text.replace("not in the fit None.", "")
    assert page.checksums() == checksums_of([points, "fit.json", "out.csv"])
    assert all(
        all(row[:3]) for name in ("given", "plane") for row in page.tables.get(name, [[]])[0]
    )
    (rows,) = page.tables["rows"]
    (in_plane,) = page.tables.get("rows-in-plane", [[row[:-1] for row in rows[1:]]])
    added = pairs(rows, 6, 2) if "correction (mm)" in rows[0] else {}  # by a spline
    assert len(in_plane) > 3
    for row in in_plane[1:]:
        old, new = (complex(*map(float, pair)) for pair in (row[-4:-2], row[-2:]))
        assert abs(checker_of(page)(old)[0] + added.get(row[0], 0) / 1000 - new) < ROUNDING


@pytest.mark.parametrize("format_version", [1, 2])
def test_the_page_is_not_green_over_a_fit_with_a_warning(format_version):
    old = fit_lists.SIX[:4]
    fit = fit_lists.local_fit(old, fit_lists.measured(old) + np.array([0.25, 0, 0, 0]))
    assert fit_lists.codes(fit) == ["weak_blunder_test"]  # which a conversion does not repeat
    soldner.Fit(**vars(fit) | {"format_version": format_version}).save("fit.json")
    page = page_of(write("in.csv", "north,east\n500,500\n"))
    assert "1 warning in the fit's protocol" in page.text
    assert fit.warnings[0][1:40] in page.text
    assert "No warning" not in page.text


def test_the_page_is_green_over_a_sound_fit():
    fit = fit_lists.local_fit(fit_lists.SIX, fit_lists.measured(fit_lists.SIX))
    assert "No warning" in page_of(write("in.csv", "north,east\n500,500\n"), fit=fit).text


@pytest.mark.parametrize(
    "name", ["a.csv", "a.parquet", "a.xlsx", "a.gpkg", "a.shp", "A.SHP", "a.fgb", "a.dxf", "parts"]
)
def test_the_checksums_are_those_of_the_published_files(name):
    lists()
    for _ in range(2):  # the second run replaces the output
        page = page_of(output=f"out/{name}", partition=name == "parts")
        published = [f"out/{file}" for file in files_under("out")]
        assert page.checksums() == checksums_of(["in.csv", "fit.json", *published])
    assert len(published) == (5 if name.lower() == "a.shp" else 1)


def test_every_file_of_the_input_has_its_checksum():
    lists()
    for name in ("in/a.shp", "in/b.shp"):
        soldner.convert_file("in.csv", name, "EPSG:3068", "EPSG:3068")
    given = [f"in/{file}" for file in files_under("in")]
    assert len(given) == 10
    assert page_of("in").checksums() == checksums_of([*given, "fit.json", "out.csv"])


def test_a_fit_from_python_has_the_checksum_of_its_file():
    lists()
    fit = fit_lists.fitted()
    fit.save("saved.json")
    assert checksums_of(["saved.json"])[Path("saved.json")] in page_of(fit=fit).checksums().values()


def test_standard_output_has_a_checksum(capfdbinary):
    lists()
    page = page_of(output="-")
    written = capfdbinary.readouterr().out
    assert page.checksums()[Path("standard output")] == hashlib.sha256(written).hexdigest()


@needs.fifos
def test_a_pipe_is_not_read_a_second_time():
    lists()
    os.mkfifo("pipe.csv")
    text = Path("in.csv").read_text()
    threading.Thread(target=Path("pipe.csv").write_text, args=(text,), daemon=True).start()
    assert "pipe.csv: no checksum" in page_of("pipe.csv").text


def test_a_fit_that_is_replaced_during_the_run_stops_it(monkeypatch):
    lists()
    stream = files.stream

    def replacing_the_fit(*arguments):
        fit_lists.fitted().save("fit.json", overwrite=True)
        stream(*arguments)

    monkeypatch.setattr(files, "stream", replacing_the_fit)
    with pytest.raises(soldner.InputError, match=r"fit\.json changed during the run"):
        page_of()
    assert files_under(".") == ["fit.json", "in.csv"]


def test_a_run_without_a_page_hashes_nothing(monkeypatch):
    lists()
    monkeypatch.setattr(LocalStore, "digest", lambda *_: pytest.fail("a file was hashed"))
    assert soldner.convert_file("in.csv", "out.csv", fit="fit.json", report="r.json").rows == 20
