"""`soldner convert` from Parquet to Parquet: inputs, outputs, guards and the summary."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

import needs
import soldner
from support import (
    SOLDNER,
    catalogue,
    converted,
    files_under,
    in_process,
    rauenberg,
    reference,
    write,
)


def test_the_british_trig_points_match_geographiclib():
    result, report = converted(
        reference("real/gb-trig-points.parquet"), systems=reference("real/gb-systems.toml")
    )
    expected = pl.read_parquet(reference("real/gb-expected-exact.parquet"))
    assert (report.rows, len(report.by_system), report.methods) == (31_521, 55, ["exact"])
    assert np.abs(result["northing", "easting"].to_numpy() - expected.to_numpy()).max() < 3e-8


def test_a_file_gives_what_a_frame_gives_and_pyarrow_agrees():
    frame = catalogue(300_000).with_columns(
        tags=pl.concat_list("id"), raw=pl.col("system").cast(pl.Binary)
    )
    result, _ = converted(write("in.parquet", frame), target="nearest")
    assert_frame_equal(result, soldner.convert(frame, target="nearest"), check_exact=True)
    assert_frame_equal(pl.DataFrame(pq.read_table("converted.parquet")), result)


@needs.duckdb
def test_duckdb_counts_what_the_report_counts():
    import duckdb

    _, report = converted(write("in.parquet", catalogue(300_000)), target="nearest")
    counts = duckdb.sql(
        "select system, conversion_status, count(*) from 'converted.parquet' group by all"
    ).fetchall()
    assert sorted(counts) == sorted(
        (id, *item) for id, row in report.by_system.items() for item in row.items()
    )


def test_the_metadata_records_version_method_and_definitions():
    converted(write("in.parquet", rauenberg()), target=18, method="exact")
    stated = json.loads(pq.read_metadata("converted.parquet").metadata[b"soldner"])
    assert (stated["format_version"], stated["version"], stated["method"]) == (
        1,
        soldner.__version__,
        "exact",
    )
    assert stated["systems"]["prussia-18"]["lat"] == soldner.system(18).lat


@pytest.mark.parametrize("input", ["in", "in/", "in/*/*.parquet", "in/**/*.parquet"])
def test_a_hive_folder_or_glob_in_order(input):
    for number, (system, kreis) in enumerate([(18, "09"), (19, "10")]):
        write(f"in/system={system}/{kreis}.parquet", rauenberg(id=[number]))
    write("in/_SUCCESS", "")
    write("in/.hidden/x.parquet", "")
    result, _ = converted(input)
    assert result["id", "system", "conversion_status"].rows() == [(0, 18, "ok"), (1, 19, "ok")]


def test_files_that_differ_are_named():
    write("in/a.parquet", rauenberg())
    write("in/b.parquet", rauenberg(extra=[1]))
    with pytest.raises(soldner.InputError, match=r"in/b.parquet and in/a.parquet differ in extra"):
        converted("in", target=18)


def test_partitions_hold_every_row_in_order_and_convert_back():
    frame = catalogue(200_000).with_columns(system=pl.when(pl.col("id") != 7).then("system"))
    whole = soldner.convert(frame)
    soldner.convert_file(write("in.parquet", frame), "parts", partition=True)
    assert len(files_under("parts")) == 41
    assert_frame_equal(pl.read_parquet("parts").sort("id")[whole.columns], whole)
    assert pl.read_parquet("parts/system=prussia-18/part-0.parquet")["id"].is_sorted()
    assert pq.read_table("parts").num_rows == len(frame)
    for input in ("parts", "parts/system=prussia-18"):
        back = converted(input, target="geographic")[0].drop_nulls("lat")
        assert len(back) > 1000
        assert (back["lat"] - back["source_lat"]).abs().max() < 1e-12


def test_overwriting_partitions_leaves_none_stale_and_spares_other_folders():
    write("in.parquet", rauenberg())
    soldner.convert_file("in.parquet", "parts", target=18, partition=True)
    soldner.convert_file("in.parquet", "parts", target="EPSG:3068", partition=True, overwrite=True)
    assert pl.read_parquet("parts")["system"].to_list() == ["EPSG:3068"]
    write("mine/thesis.txt", "years of work")
    with pytest.raises(soldner.OutputError, match=r"thesis\.txt"):
        soldner.convert_file("in.parquet", "mine", target=18, partition=True, overwrite=True)


@pytest.mark.parametrize(
    "output",
    [
        "o.parquet",
        "o.csv",
        "o.xlsx",
        "o.arrow",
        "o.geojson",
        "o --partition",
        "o.parquet --geometry",
    ],
)
def test_an_empty_catalogue_gives_an_empty_output(cli, output):
    ended = cli(f"convert {write('in.parquet', catalogue(0))} {output}")
    assert (ended.status, "0 rows" in ended.err, os.path.exists(output.split()[0])) == (
        0,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("in.parquet old.parquet", 1, "--overwrite"),
        ("in.parquet in.parquet --overwrite", 1, "would replace in.parquet"),
        pytest.param(
            "in.parquet link.parquet --overwrite",
            1,
            "would replace in.parquet",
            marks=needs.symlinks,
        ),
        ("in.parquet o.parquet --report in.parquet --overwrite", 1, "would replace in.parquet"),
        ("in.parquet o.parquet --report o.parquet", 1, "would replace o.parquet"),
        ("in.parquet o.parquet --report old.parquet/r.json", 1, "cannot write old.parquet/r.json"),
        ("in.parquet . --partition --overwrite", 1, "would replace in.parquet"),
        ("in.parquet old.parquet/o.parquet", 1, "cannot write"),
        ("cut.parquet o.parquet", 1, "cut.parquet is not a whole Parquet file"),
        ("holed.parquet old.parquet --overwrite", 1, "holed.parquet"),
        ("absent.parquet o.parquet", 1, "no catalogue found at absent.parquet"),
        ("in.parquet o.parquet --columns lat,lonn", 1, "no column 'lonn' (did you mean 'lon'?)"),
        ("in.parquet o.parquet --to column:kreis", 1, "no column 'kreis'"),
        ("in.parquet o.parquet --from 18 --to 19", 1, "no columns for northing and easting"),
        ("in.parquet o.parquet --systems absent.toml", 1, "absent.toml"),
        ("in.parquet o.dwg", 2, "cannot tell the format"),
        ("in.parquet o.parquet --to Kaltenborn", 2, "prussia-28"),
        ("in.parquet o.parquet --method gauss", 2, "loewe, epsg, exact"),
        ("in.parquet o.parquet --geometry", 2, "--partition"),
        ("in.parquet o.csv --geometry", 2, "GeoParquet"),
        ("https://example.invalid/x.parquet o.csv", 2, "s3://"),
    ],
)
def test_a_refusal_is_one_line_and_changes_nothing(cli, line, status, message):
    whole = Path(write("in.parquet", catalogue(5000))).read_bytes()
    write("cut.parquet", whole[:-20])
    write("holed.parquet", whole[:4] + b"\xff" * 30_000 + whole[30_004:])
    write("old.parquet", "earlier")
    if "link.parquet" in line:
        os.symlink("in.parquet", "link.parquet")
    before = {name: Path(name).read_bytes() for name in files_under(".")}
    ended = cli(f"convert {line} --quiet")
    assert (ended.status, len(ended.err.splitlines())) == (status, 1), ended.err
    assert message in ended.err
    assert {name: Path(name).read_bytes() for name in files_under(".")} == before


def test_the_summary_and_the_report(cli):
    frame = pl.DataFrame(
        {
            "lat": [52.4, 52.4, 95.0, 52.4],
            "lon": [13.6, 15.0, 13.6, 13.6],
            "system": ["18", "18", "18", "\x1b[2JKaltenborn"],
        }
    )
    ended = cli(f"convert {write('in.parquet', frame)} out.parquet --report report.json")
    report = json.loads(Path("report.json").read_text())
    assert (ended.status, ended.out, report["rows"], report["rejected"]) == (3, "", 4, 2)
    assert report["by_system"] == {
        "prussia-18": {"ok": 1, "beyond_plane_limit": 1, "bad_coordinate": 1}
    }
    loewe, exact = (soldner.forward(52.4, 15.0, 18, method=method) for method in ("loewe", "exact"))
    assert report["max_deviation_m"] == pytest.approx(
        np.hypot(*np.subtract(loewe, exact)), rel=1e-9
    )
    for phrase in (
        "DHDN",
        f"loewe, at most {report['max_deviation_m'] * 1000:.1f} mm",
        "--method exact",
        "row 3, bad_coordinate: lat=95.0",
    ):
        assert phrase in ended.err
    assert "\x1b" not in ended.err


@pytest.mark.parametrize(
    ("lat", "lon", "options", "cause"),
    [
        (pl.col("lon"), pl.col("lat"), {}, "swapped: give columns='lon,lat'"),
        (pl.col("lat"), pl.col("lon") + 17 + 40 / 60, {}, "count from Ferro"),
        (pl.col("lat"), pl.col("lon"), {"ferro": True}, "leave ferro=True out"),
        (pl.col("lat") / 0.9, pl.col("lon") / 0.9, {}, "angles='gon'"),
        (pl.col("lat") - 30, pl.col("lon"), {}, None),
    ],
)
def test_the_cause_of_many_far_rows_is_named(lat, lon, options, cause):
    _, report = converted(
        write("in.parquet", catalogue(500).with_columns(lat=lat, lon=lon)), **options
    )
    assert report.by_status == {"too_far": 500}
    assert [cause in warning for warning in report.warnings] == [True] * bool(cause)


def test_standard_input_to_standard_output():
    ended = in_process(
        "convert",
        "-",
        "-",
        "--to",
        "18",
        input="id;Breite;Länge\n09123;52,453339167;13,368035556\n",
    )
    assert (
        ended.stdout.splitlines()[1]
        == '09123,"52,453339167","13,368035556",3891.3970,-17616.6013,ok,prussia-18'
    )


@needs.terminal
def test_a_terminal_gets_a_progress_bar():
    screen, terminal = os.openpty()
    with subprocess.Popen(
        [*SOLDNER, "convert", write("in.parquet", catalogue(3_000_000)), "o.parquet"],
        stderr=terminal,
    ):
        shown = b""
        while b"rejected" not in shown:
            shown += os.read(screen, 4096)
    assert b"%" in shown.partition(b"rejected")[0]


def test_a_plain_run_imports_nothing_heavy_that_it_does_not_need():
    script = (
        "import sys, soldner.data; soldner.convert_file(soldner.data.SAMPLE, 'o.csv');"
        "print(*{'pyproj', 'pyarrow', 'matplotlib', 'boto3', 'distributed'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []


def test_the_command_writes_a_geopackage_without_importing_pandas():
    arguments = "convert", write("in.parquet", catalogue(10)), "o.gpkg"
    settings = {"PYTHONPROFILEIMPORTTIME": "1", "SOLDNER_DEBUG": "tracebacks"}
    ended = subprocess.run(
        [*SOLDNER, *arguments], env=os.environ | settings, capture_output=True, text=True
    )
    assert ended.returncode == 0
    assert "pyogrio.raw" in ended.stderr and "pandas.core" not in ended.stderr


@pytest.mark.parametrize(
    ("module", "line", "extra"),
    [
        ("matplotlib", "accuracy --plot p.png", "plot"),
        ("boto3", "convert s3://b/x.parquet o.csv", "s3"),
        ("distributed", "run job.toml --scheduler local", "cluster"),
    ],
)
def test_a_missing_extra_names_its_install_command(cli, monkeypatch, module, line, extra):
    write("job.toml", 'input = "in"\noutput = "out"')
    monkeypatch.setitem(sys.modules, module, None)
    ended = cli(line)
    assert (ended.status, f'pip install ".[{extra}]"' in ended.err) == (1, True)
