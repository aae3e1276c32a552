"""Published adjustments, and the national sets of identical points."""

import math

import numpy as np
import polars as pl
from pytest import approx

import soldner
from support import reference

FINLAND = ("EPSG:2393", "EPSG:3067")


def identical(name):
    return pl.read_csv(reference(f"identical/{name}.csv"), schema_overrides={"id": pl.String})


def about_oslo():
    lon, lat = pl.col("dst_lon"), pl.col("dst_lat")
    return identical("norway").filter(
        lon.is_between(10, 11.5, "left"), lat.is_between(59.5, 60.25, "left")
    )


def column(fit, key):
    return np.array([point[key] for point in fit.points])


def test_swisstopos_transint():
    printed = identical("published_transint")
    fit = soldner.fit(printed, "local", "local")
    values = {name: parameter["value"] for name, parameter in fit.parameters.items()}
    assert (round(values["scale_ppm"], 4), round(values["rotation_gon"], 7)) == (-0.3743, 0.0000819)
    assert round(fit.sigma0_m * 1000, 2) == 25.54
    assert (column(fit, "residual_north_m") * 1000).round(1).tolist() == printed["v_n_mm"].to_list()
    assert (column(fit, "residual_east_m") * 1000).round(1).tolist() == printed["v_e_mm"].to_list()
    assert column(fit, "redundancy").round(2).tolist() == printed["redundancy"].to_list()


def test_deakins_weighted_example():
    printed = identical("published_deakin")
    fit = soldner.fit(printed, "local", "local", weights="weight")
    north, east = soldner.transform([2000, 2001], 2000, fit=fit)
    assert (round(north[1] - north[0], 9), round(east[1] - east[0], 9)) == (
        1.000014359,
        0.000485377,
    )
    origin = [round(fit.parameters[f"origin_{axis}_m"]["value"], 3) for axis in ("east", "north")]
    assert origin == [2998.995, 3000.946]
    assert column(fit, "residual_north_m") == approx(printed["v_n"].to_numpy(), abs=6e-4)
    assert column(fit, "residual_east_m") == approx(printed["v_e"].to_numpy(), abs=6e-4)


def test_the_leave_one_out_errors():
    finland = soldner.fit(identical("finland"), *FINLAND)
    assert finland.leave_one_out_inside_m < 0.070 and column(finland, "suspect").mean() <= 0.02
    assert soldner.fit(about_oslo(), "EPSG:4273", "EPSG:4258").leave_one_out_inside_m < 0.030
    kenya = soldner.fit(identical("kenya_trig"), "kenya-37", "EPSG:21037")
    assert kenya.model == "helmert" and kenya.leave_one_out_m < 1.1


def test_switzerland():
    fit = soldner.fit(identical("swiss_chenyx06"), "EPSG:21781", "EPSG:2056")
    assert fit.leave_one_out_inside_m < 0.070
    assert column(fit, "suspect").mean() <= 0.01


def test_the_stated_accuracy_holds_at_points_held_out():
    stated, found = [], []
    for seed in range(8):
        shuffled = identical("finland").sample(fraction=1, shuffle=True, seed=seed)
        fit, held_out = soldner.fit(shuffled[:500], *FINLAND), shuffled[500:]
        north, east = soldner.transform(held_out["src_n"], held_out["src_e"], fit=fit)
        stated.append(fit.leave_one_out_m**2)
        found.append(((held_out["dst_n"] - north) ** 2 + (held_out["dst_e"] - east) ** 2).mean())
    assert math.sqrt(sum(stated) / sum(found)) == approx(1, abs=0.25)


def test_half_metre_blunders_are_flagged():
    points, draw, flagged = identical("finland"), np.random.default_rng(0), 0
    for row, angle in zip(draw.integers(0, 685, 40), draw.uniform(0, 7, 40), strict=True):
        off = 0.5 * (np.arange(685) == row)
        spoilt = points.with_columns(
            points["dst_n"] + off * math.cos(angle), points["dst_e"] + off * math.sin(angle)
        )
        flagged += soldner.fit(spoilt, *FINLAND).points[row]["suspect"]
    assert flagged >= 38


def test_thirty_points_give_berlins_grid_back():
    draw, grid = np.random.default_rng(1), reference("datum/ntv2berlin20130508.GSB")
    old = draw.uniform(5000, 33000, 3000), draw.uniform(5000, 45000, 3000)
    new = soldner.transform(*old, "EPSG:3068", "EPSG:25833", grid=grid)
    points = pl.DataFrame([*old, *new], ["old_n", "old_e", "new_n", "new_e"], orient="col")
    result = soldner.convert(
        points, columns="old_n,old_e", fit=soldner.fit(points[:30], "EPSG:3068", "EPSG:25833")
    )
    inside = result.filter(conversion_status="ok")
    assert len(inside) > 2000
    assert (
        np.hypot(inside["northing"] - inside["new_n"], inside["easting"] - inside["new_e"]).max()
        < 0.002
    )
