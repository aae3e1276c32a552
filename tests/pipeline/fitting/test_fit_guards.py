"""The warnings and refusals about a fit's request, its lists and a run that uses it."""

import polars as pl
import pytest
from fit_lists import SIX, fitted, local_fit, measured, points, table

import soldner
from support import refused, warning_codes, warnings_of, write

INSIDE = "north,east\n600.5,700.5\n"  # the hull of SIX


@pytest.fixture(scope="module")
def fit():
    return local_fit(SIX, measured(SIX), model="helmert")


def test_a_row_outside_the_identical_points(fit):
    assert warnings_of(write("inside.csv", INSIDE), fit=fit) == []
    outside = write("outside.csv", INSIDE + "1500.5,700.5\n")
    assert warnings_of(outside, fit=fit) == ["extrapolated"]


def test_a_run_that_takes_x_and_y_in_the_other_order_than_its_fit():
    frame = table(SIX, measured(SIX)).rename({"old_n": "old_x", "old_e": "old_y"})
    fit = soldner.fit(frame, "local:a", "local:b", source_columns="old_x,old_y", model="helmert")
    name = write("in.csv", "X,Y\n600.5,700.5\n")
    assert warnings_of(name, fit=fit, columns="Y,X") == ["fit_columns_differ"]
    assert warnings_of(name, fit=fit, columns="X,Y") == []


def test_a_run_in_another_unit_than_its_fit():
    fit = local_fit(SIX / 0.3048, measured(SIX), unit="ft", model="helmert")
    name = write("in.csv", "north,east\n900.5,900.5\n")
    assert warnings_of(name, fit=fit) == ["fit_unit_differs"]
    assert warnings_of(name, fit=fit, unit="ft") == []

    with pytest.warns(soldner.SoldnerWarning) as caught:
        soldner.transform([900.5], [900.5], fit=fit)
    assert [each.message.code for each in caught] == ["fit_unit_differs"]


@pytest.mark.parametrize(
    ("notation", "rewritten"),
    [
        ({"angles": "gon"}, lambda lat, lon: (lat / 0.9, lon / 0.9)),
        ({"ferro": True}, lambda lat, lon: (lat, lon + 17 + 40 / 60)),
    ],
)
def test_a_run_in_another_notation_of_angles_than_its_fit(notation, rewritten):
    lat, lon = rewritten(*soldner.transform(SIX.real, SIX.imag, 18, "geographic"))
    frame = table(lat + 1j * lon, SIX)
    fit = soldner.fit(frame, "geographic", 18, source_columns="old_n,old_e", **notation)
    name = write("in.parquet", pl.DataFrame({"lat": lat[4:], "lon": lon[4:]}))
    assert "fit_unit_differs" in warnings_of(name, fit=fit)
    assert warnings_of(name, fit=fit, **notation) == []


def test_a_fit_that_nothing_checks_warns_when_it_is_made_and_when_it_is_used(fit):
    unchecked = local_fit(SIX[:3], measured(SIX[:3]), model="affine")
    name = write("in.csv", "north,east\n900.5,400.5\n")
    assert warning_codes(unchecked) == ["no_redundancy"]
    assert warnings_of(name, fit=unchecked) == ["no_redundancy"]
    assert warning_codes(fit) == warnings_of(name, fit=fit) == []


@pytest.mark.parametrize("column", ["old_e", "new_n"])
def test_a_point_that_lacks_a_coordinate_is_left_out(column):
    frame = table(SIX, measured(SIX))
    frame[5, column] = None
    fit = soldner.fit(frame, "local:a", "local:b", model="helmert")
    assert warning_codes(fit) == ["incomplete_points"]
    assert [point["id"] for point in fit.points] == ["P0", "P1", "P2", "P3", "P4"]


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        ({"model": "cubic"}, "bad_option", "must be auto or"),
        ({"smoothing": -1}, "bad_option", "must be 0 or more"),
        ({"smoothing": 0.1, "model": "affine"}, "option_conflict", "belongs to the model spline"),
        ({"target": "nearest"}, "option_conflict", "two single systems"),
        (
            {"source_columns": "old_n,old_e", "target_columns": "old_n,new_e"},
            "bad_columns",
            "both the old and the new",
        ),
    ],
)
def test_a_request_that_cannot_be_honoured(options, code, words):
    with refused(code, words):
        fitted(**options)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fit in.csv fit.json", "needs --from and --to"),
        ("fit in.csv fit.csv --from 18 --to 17", "written as JSON"),
    ],
)
def test_an_incomplete_command(cli, line, words):
    points().write_csv("in.csv")
    ended = cli(line)
    assert ended.status == 2
    assert words in ended.err


def test_angles_without_a_datum_on_either_side():
    frame = table(52 + 13j + SIX / 1e5, SIX)
    with refused("option_conflict", "takes the other system's datum"):
        soldner.fit(frame, "geographic", "local:b", source_columns="old_n,old_e")


def test_a_point_that_its_crs_cannot_hold():
    frame = points()
    frame[3, "new_e"] = 9e7
    with refused("point_outside_crs", "P3 cannot lie in"):
        fitted(
            frame,
            "EPSG:25833",
            "EPSG:3068",
            source_columns="new_n,new_e",
            target_columns="old_n,old_e",
        )


def test_two_lists_without_ids_are_not_matched_by_their_order():
    frame = pl.DataFrame({"north": SIX.real + 0.5, "east": SIX.imag + 0.5})
    with refused("no_id_column", "no column of point ids"):
        soldner.fit(frame, "local:a", "local:b", new=frame)


def test_two_lists_with_too_many_points(monkeypatch):
    monkeypatch.setattr("soldner.fitting.matching.MOST_POINTS", 5)
    frame = pl.DataFrame({"id": list("ABCDEF"), "north": SIX.real, "east": SIX.imag})
    with refused("too_many_points", "one region at a time"):
        soldner.fit(frame, "local:a", "local:b", new=frame)


def test_nothing_leads_on_from_a_fit_that_ends_in_a_local_system(fit):
    with refused("option_conflict", "from which nothing leads to"):
        soldner.transform([600.5], [700.5], target="EPSG:25833", fit=fit)


@pytest.mark.parametrize("column", ["old_n", "old_e", "new_n", "new_e"])
def test_a_repeated_point_that_differs_in_one_coordinate(column):
    frame = table(SIX, measured(SIX))
    repeated = frame.head(1).with_columns(pl.col(column) + 1)
    with refused("conflicting_points", "conflicting coordinates: P0"):
        soldner.fit(pl.concat([frame, repeated]), "local:a", "local:b")
