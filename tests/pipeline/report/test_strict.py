"""`--strict` and `--allow`, for the command, jobs and Python."""

import json

import polars as pl
import pytest

import soldner
from support import RAUENBERG, RAUENBERG_LOEWE, files_under, first_point, rauenberg, write

COARSE = rauenberg().cast(pl.Float32)  # draws the warning float32_coordinates
WITH_A_GAP = pl.concat([rauenberg(), rauenberg().clear(1)])


@pytest.mark.parametrize(
    ("rows", "code", "status"),
    [(COARSE, "float32_coordinates", 0), (WITH_A_GAP, "missing_coordinate", 3)],
)
def test_nothing_is_written_until_the_cause_is_allowed(cli, rows, code, status):
    write("in.parquet", rows)
    line = "convert in.parquet out.csv --to 18 --report report.json --strict"
    for more in ("", " --allow packed_angles,too_far"):
        ended = cli(line + more)
        assert (ended.status, files_under(".")) == (1, ["in.parquet"])
        assert f"[{code}]" in ended.err
    assert cli(f"{line} --allow {code}").status == status
    assert files_under(".") == ["in.parquet", "out.csv", "report.json"]


def test_a_writers_warning_counts_and_the_old_output_stays(cli):
    write("in.parquet", rauenberg(name=["=1+1"]))
    write("out.csv", "old")
    ended = cli("convert in.parquet out.csv --to 18 --strict --overwrite")
    assert ended.status == 1 and "spreadsheet_formula" in ended.err
    assert pl.read_csv("out.csv").columns == ["old"]


def test_notes_and_converted_statuses_pass(cli):
    write("in.csv", "Breite;Länge\n52,453339;14,768036\n")
    ended = cli("convert in.csv - --to 18 --strict")
    assert ended.status == 0 and "beyond_plane_limit" in ended.out


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--strict --allow packed_angle", "did you mean 'packed_angles'"),
        ("--allow too_far", "--strict"),
    ],
)
def test_a_wrong_allow_is_a_usage_error(cli, options, said):
    ended = cli(f"convert {write('in.parquet', rauenberg())} out.csv --to 18 {options}")
    assert ended.status == 2 and said in ended.err


def test_a_job_fails_only_the_doubtful_input_and_tries_it_again(cli):
    write("in/good.parquet", rauenberg())
    write("in/coarse.parquet", COARSE)
    job = 'input = "in"\noutput = "out"\nto = 18\nlog_format = "json"\nstrict = true\n'
    write("job.toml", job)
    for _ in range(2):
        ended = cli("run job.toml")
        (failed,) = [e for e in map(json.loads, ended.err.splitlines()) if e["event"] == "failed"]
        assert (ended.status, failed["input"], failed["code"]) == (1, "in/coarse.parquet", "strict")
        assert 'allow = "float32_coordinates"' in failed["message"]
        assert set(files_under("out")) - {"_lock"} == {"_manifest.json", "good.parquet"}
    write("job.toml", job + 'allow = ["float32_coordinates"]')
    assert cli("run job.toml").status == 0


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.LazyFrame])
def test_frames(kind):
    for rows in (COARSE, WITH_A_GAP):
        with pytest.raises(soldner.InputError, match="strict=True") as caught:
            soldner.convert(kind(rows), target=18, strict=True)
        assert caught.value.code == "strict"
    result = soldner.convert(kind(WITH_A_GAP), target=18, strict=True, allow=["missing_coordinate"])
    assert type(result) is kind
    assert first_point(result.lazy().collect()) == pytest.approx(RAUENBERG_LOEWE, abs=1e-6)


def test_arrays():
    assert soldner.transform(*RAUENBERG, target=18, strict=True) == pytest.approx(RAUENBERG_LOEWE)
    with pytest.raises(soldner.InputError, match="allow='too_far'"):
        soldner.transform([52.4, 10], 13.4, target=18, strict=True)
    with pytest.raises(soldner.InputError, match="operation_outside_area"):
        soldner.transform(0, 0, 1, "EPSG:4326", operation="EPSG:15869", strict=True)


@pytest.mark.parametrize("swapped", [(13.4, 52.5), ([52.5, 13.4, None], [13.4, 52.5, 13.4])])
def test_strict_arrays_must_land_in_the_area_of_use(swapped):
    route = {"source": "EPSG:4258", "target": "EPSG:25833", "strict": True}
    with pytest.raises(soldner.InputError, match=r"25833 .*1 converted row \[outside_area_of_use"):
        soldner.transform(*swapped, **route)
    soldner.transform(*swapped, **route, allow="outside_area_of_use,missing_coordinate")
    assert soldner.transform(52.5, 13.4, **route) == soldner.transform(
        52.5, 13.4, "EPSG:4258", "EPSG:25833"
    )


def test_a_second_allow_adds_to_the_first(cli):
    write("in.parquet", WITH_A_GAP.cast(pl.Float32))
    allowed = "--allow missing_coordinate,too_far --allow float32_coordinates"
    assert cli(f"convert in.parquet out.csv --to 18 --strict {allowed}").status == 3
