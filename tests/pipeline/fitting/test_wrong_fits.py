"""A fit that cannot be right is refused, or gets one warning that names the cause."""

import numpy as np
import polars as pl
import pyproj
import pytest
from fit_lists import SIX, codes, fitted, local_fit, measured, points, suspects, table, turned

import soldner
from support import converted, write

BERLIN = points(6)
KENYA = "EPSG:21037", "EPSG:32737"


def kenya():
    old = SIX * 10 + 9_855_000 + 250_000j
    east, north = pyproj.Transformer.from_crs(*KENYA).transform(old.imag, old.real)
    return table(old, north + 1j * east)


def exchanged(frame):
    return frame.with_columns(old_n="new_n", old_e="new_e", new_n="old_n", new_e="old_e")


def test_right_lists_draw_no_warning():
    assert codes(fitted(BERLIN)) == codes(fitted(kenya(), *KENYA)) == []


@pytest.mark.parametrize("source", ["EPSG:3068", "local"])
def test_a_zone_prefix_is_named(source):
    with pytest.raises(soldner.InputError, match=r"new list, .* zone prefix 33: take 33,000,000"):
        fitted(BERLIN.with_columns(pl.col("new_e") + 33e6), source)


@pytest.mark.parametrize(
    ("frame", "systems", "code", "words"),
    [
        (exchanged(kenya()), KENYA, "likely_mistake", "seem to be exchanged"),
        (BERLIN, ("EPSG:3068", "EPSG:25832"), "likely_mistake", "target='EPSG:25833'"),
        (
            BERLIN.with_columns(pl.col("new_n") - 5e6),
            ("local", "EPSG:25833"),
            "outside_area_of_use",
            "the new points lie at 7.",
        ),
        (
            BERLIN.with_columns(pl.col("old_n", "old_e") / 0.3048),
            (),
            "likely_mistake",
            "unit='foot'",
        ),
        (
            BERLIN.with_columns(old_n="old_e", old_e="old_n"),
            (),
            "mirrored_axes",
            "source_columns='old_e,old_n'",
        ),
        (BERLIN.with_columns(pl.col("new_n") + 200), (), "sides_disagree", "200 m from where"),
        (BERLIN, (19, "EPSG:25833"), "sides_disagree", "km from the new ones"),
    ],
)
def test_one_cause_is_named_from_the_crss(frame, systems, code, words):
    fit = fitted(frame, *systems)
    assert codes(fit) == [code] and words in fit.warnings[0]


def test_exchanged_sides_in_different_projections():
    with pytest.raises(soldner.InputError, match="seem to be exchanged"):
        fitted(exchanged(BERLIN))


def test_columns_that_are_swapped_on_both_sides():
    options = {"source_columns": "old_e,old_n", "target_columns": "new_e,new_n"}
    message = " ".join(fitted(kenya(), *KENYA, **options).warnings)
    assert "source_columns='old_n,old_e'" in message and "target_columns='new_n,new_e'" in message


def test_a_swap_is_named_without_a_rarer_mistake_that_also_fits():
    options = {"source_columns": "old_e,old_n", "target_columns": "new_e,new_n"}
    (message,) = fitted(BERLIN, "local", **options).warnings
    assert "target_columns='new_n,new_e'" in message and "million" not in message


def test_a_mirror_is_named_without_its_consequences():
    fit = local_fit(SIX, measured(SIX.conj()), sigma=0.01)
    assert (codes(fit), suspects(fit)) == (["mirrored_axes"], set())


def test_points_that_do_not_belong_together():
    assert codes(local_fit(SIX, turned(SIX[[2, 5, 3, 4, 0, 1]]))) == ["points_disagree"]


def test_the_same_numbers_on_both_sides():
    fit = local_fit(SIX, SIX)
    assert codes(fit) == ["likely_mistake"] and "the very same numbers" in fit.warnings[0]
    assert codes(local_fit(SIX, SIX + 0.5j)) == []


def test_exchanged_ids_are_one_cause():
    fit = local_fit(SIX, measured(SIX)[[0, 1, 2, 3, 5, 4]])
    assert (codes(fit), suspects(fit)) == (["exchanged_ids"], {4, 5})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (SIX, 0 * SIX + 5000, "all lie in one place"),
        (SIX, SIX.real * (1 + 1j), "lie on one line"),
        (SIX[:4], SIX[:4].conj(), "to one place; the axes are mirrored"),
    ],
)
def test_a_degenerate_fit_is_refused(old, new, words):
    with pytest.raises(soldner.InputError, match=words) as caught:
        local_fit(old, new)
    assert caught.value.code == "degenerate_fit"


def test_a_conversion_repeats_a_grave_warning():
    report = converted(write("in.csv", "north,east\n500,500\n"), fit=local_fit(SIX, SIX.conj()))[1]
    assert "when the fit was made: the axes are mirrored" in report.warnings[0]


def test_a_conversion_between_two_clusters_is_warned():
    old = np.append(SIX / 50, SIX / 50 + 5000)
    between = write("in.csv", "north,east\n2500,15\n")
    (message,) = converted(between, fit=local_fit(old, measured(old)))[1].warnings
    assert "when the fit was made: the points lie in only two clusters" in message


def test_a_run_in_another_unit_than_the_fits_is_warned(cli):
    write("both.parquet", table(SIX / 0.3048, turned(SIX)))
    cli("fit both.parquet fit.json --from local:a --to local:b --unit foot")
    write("in.csv", "north,east\n1600,1700\n")
    line = "convert in.csv out.csv --fit fit.json --overwrite"
    assert "as with --unit foot, but" in cli(line).err
    assert "warning" not in cli(f"{line} --unit ft").err
    with pytest.warns(soldner.SoldnerWarning, match="unit='foot'"):
        soldner.transform(1600, 1700, fit="fit.json")
    with pytest.warns(soldner.SoldnerWarning, match="writes them in metres"):
        soldner.transform(5500, 7500, "local:b", fit="fit.json")


def test_a_run_with_the_other_order_of_columns_is_warned():
    both = table(SIX, turned(SIX)).rename({"old_n": "old_x", "old_e": "old_y"})
    fit = soldner.fit(both, "local:a", "local:b", source_columns="old_x,old_y")
    write("in.csv", "X,Y\n500,600\n")
    assert "give columns='X,Y'" in converted("in.csv", fit=fit, columns="Y,X")[1].warnings[0]
    assert converted("in.csv", fit=fit, columns="X,Y")[1].warnings == []


def test_a_run_without_the_fits_meridian_is_warned():
    lat, lon = soldner.transform(BERLIN["old_n"], BERLIN["old_e"], "EPSG:3068", "EPSG:4314")
    both = BERLIN.drop("old_n", "old_e").with_columns(lat=lat, lon=lon + 17 + 40 / 60)
    with pytest.warns(soldner.SoldnerWarning, match="as with ferro=True"):
        soldner.transform(np.mean(lat), np.mean(lon), fit=fitted(both, "EPSG:4314", ferro=True))


def test_a_few_metres_from_the_datum_operation_are_no_mistake():
    assert codes(fitted(BERLIN.with_columns(pl.col("new_n") + 8))) == []


def test_no_remedy_is_advised_that_leaves_the_points_outside_the_area_of_use():
    west_of_the_zone = BERLIN.with_columns(pl.col("new_e") - 220_000)
    options = {"source_columns": "old_e,old_n", "target_columns": "new_e,new_n"}
    assert codes(fitted(west_of_the_zone, "local", **options)) == ["outside_area_of_use"]


def test_a_gross_blunder_does_not_hide_a_mirror():
    new = measured(SIX.conj())
    new[4] += 1e6
    assert codes(local_fit(SIX, new)) == ["mirrored_axes"]


def test_a_conversion_is_not_warned_of_a_mirror_that_its_model_follows():
    fit = local_fit(SIX, measured(SIX.conj()), model="affine")
    assert codes(fit) == ["mirrored_axes"]
    assert converted(write("in.csv", "north,east\n500,500\n"), fit=fit)[1].warnings == []


@pytest.mark.parametrize(
    ("side", "factor", "words"),
    [
        ("old", 1 / 0.3048, "unit='foot'"),
        ("new", 1 / 0.3048, "new coordinates"),
        ("old", 1.5, "-333,"),
    ],
)
def test_an_odd_scale_between_local_systems_is_named(side, factor, words):
    scaled = BERLIN.with_columns(pl.col(f"{side}_n", f"{side}_e") * factor)
    fit = fitted(scaled, "local:a", "local:b")
    assert codes(fit) == ["odd_scale"] and words in fit.warnings[0]
