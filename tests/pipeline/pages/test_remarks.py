"""`--remark` reaches every page and report as text, or is refused."""

import json
from pathlib import Path

import fit_lists
import pytest
from page_reading import Page

import soldner
from support import catalogue, write

LINES = ["Flurstück <u>12/3</u> & {{ 7*7 }}", "=1+1"]
JOB = f'input = "in.parquet"\noutput = "out"\nremark = {json.dumps(LINES)}\n'


@pytest.fixture(autouse=True)
def a_list():
    write("in.parquet", catalogue(3))


def shows_them(path):
    page = Page(path)
    return " ".join(LINES) in page.text and "u" not in [name for name, _ in page.tags]


def test_a_conversion_has_them_on_its_page_and_in_its_json():
    soldner.convert_file("in.parquet", "a.csv", report="page.html", remark=LINES)
    assert shows_them("page.html")
    soldner.convert_file("in.parquet", "b.csv", report="report.json", remark="\n".join(LINES))
    assert json.loads(Path("report.json").read_text())["remarks"] == LINES
    assert soldner.convert_file("in.parquet", "c.csv").to_dict()["remarks"] == []


def test_a_fit_has_them_on_its_page(cli):
    write("both.parquet", fit_lists.points(6))
    options = f"--from EPSG:3068 --to EPSG:25833 --report fit.html --remark '{LINES[0]}' {LINES[1]}"
    assert cli(f"fit both.parquet fit.json {options}").status == 0
    assert shows_them("fit.html")


def test_a_job_has_them_on_every_page_and_renews_its_pages_for_them(cli):
    job = JOB + 'report = "run.html"'
    assert cli(f"run {write('job.toml', job)}").status == 0
    assert shows_them("run.html")
    assert shows_them("run_pages/in.parquet.html")
    assert cli(f"run {write('job.toml', job.replace('=1+1', 'Flur 4'))}").status == 0
    assert "Flur 4" in Page("run_pages/in.parquet.html").text


def test_a_job_has_them_in_its_json_without_converting_again(cli):
    job = JOB + 'report = "run.json"'
    cli(f"run {write('job.toml', job)}")
    assert json.loads(Path("run.json").read_text())["converted"][0]["remarks"] == LINES
    cli(f"run {write('job.toml', job.replace('=1+1', 'Flur 4'))}")
    report = json.loads(Path("run.json").read_text())
    assert (report["converted"], report["remarks"]) == ([], [LINES[0], "Flur 4"])


def test_they_are_refused_where_nothing_would_show_them(cli):
    ended = cli("convert in.parquet out.csv --remark Flur")
    assert (ended.status, "give --report report.html too" in ended.err) == (2, True)
    ended = cli(f"run {write('job.toml', JOB)}")
    assert (ended.status, "lines for a report" in ended.err) == (1, True)
    with pytest.raises(soldner.UsageError, match="remark is an option of convert_file"):
        soldner.convert(catalogue(3), remark="Flur")
    assert not Path("out.csv").exists()
