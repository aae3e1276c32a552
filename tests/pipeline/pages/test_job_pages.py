"""A job's page, and the page of each output."""

from pathlib import Path
from urllib.parse import unquote

import fit_lists
import polars as pl
import pytest
from page_reading import Page, checksums_of

from soldner.crs import gazetteer
from soldner.jobs import parts
from soldner.jobs.agenda import draw_up
from soldner.jobs.job import read_job
from soldner.jobs.manifest import Manifest
from soldner.jobs.permit import Permit
from soldner.jobs.work import Work
from soldner.storage.stores import store_for
from support import MARKUP_NAME, catalogue, files_under, write

JOB = 'input = "in"\noutput = "out"\nmax_rejected = 0.5\n'
WITH_PAGES = JOB + 'report = "nightly.html"\n'


@pytest.fixture(autouse=True)
def without_towns(monkeypatch):
    monkeypatch.setattr(gazetteer, "is_installed", lambda: False)


def test_each_output_has_a_page_and_the_job_links_to_it(cli):
    write(f"in/a #1/{MARKUP_NAME}.csv", catalogue(3).write_csv())
    write("in/b.parquet", catalogue(5))
    write("in/bad.csv", "lat,lon,system\n,,18\n")
    assert cli(f"run {write('job.toml', WITH_PAGES)}").status == 1
    assert files_under("nightly_pages") == [f"a #1/{MARKUP_NAME}.csv.html", "b.parquet.html"]
    assert "All 5 rows of b.parquet" in Page("nightly_pages/b.parquet.html").text
    for totals in ("2 converted, 0 unchanged, 1 failed", "0 converted, 2 unchanged, 1 failed"):
        page = Page("nightly.html")
        assert totals in page.text
        assert "more than max_rejected" in page.text
        links = [tag["href"] for name, tag in page.tags if name == "a"]
        assert [Path(unquote(link)).is_file() and "#" not in link for link in links] == [True] * 2
        assert cli("run job.toml").status == 1


def test_a_missing_or_stale_page_is_made_again(cli):
    def run(job):
        return cli(f"run {write('job.toml', job)}").err

    write("in/a.parquet", catalogue(5))
    run(WITH_PAGES)
    Path("nightly_pages/a.parquet.html").unlink()
    assert "(page missing)" in run(WITH_PAGES)
    write("in/a.parquet", catalogue(6))
    run(JOB)
    run(WITH_PAGES)
    assert "All 6 rows" in Page("nightly_pages/a.parquet.html").text
    run(WITH_PAGES + 'tiles = "none"')
    assert Page("nightly_pages/a.parquet.html").data["tiles"] is None


def test_pages_are_never_inputs(cli):
    write("in/a.parquet", catalogue(5))
    write("job.toml", 'input = "in/**/*.*"\noutput = "out"\nreport = "in/nightly.html"')
    assert cli("run job.toml").status == 0
    assert "0 converted, 1 unchanged, 0 failed" in cli("run job.toml").err


def page_in_parts(rows, keys):
    """Convert rows in four parts, as a cluster would."""
    rows.write_parquet(write("in/large.parquet", b""), row_group_size=10_000)
    job = read_job(write("job.toml", WITH_PAGES + f"part_megabytes = 0.1\n{keys}"))
    revision = job.settings_fingerprint()
    (task,) = draw_up(job, Manifest(job.output), revision).tasks
    with store_for(job.output).lock(job.output) as holder:
        work = Work(job, revision, Permit.issue(job.output, holder))
        fingerprint, pieces = parts.divide(work, task)
        results = [
            parts.convert_part(work, task, fingerprint.stamp, piece, f"{k}.tmp")
            for k, piece in enumerate(pieces)
        ]
        parts.join_parts(work, task, fingerprint, results)

    assert len(pieces) == 4
    return Page("nightly_pages/large.parquet.html")


def test_a_file_in_parts_has_one_page():
    rows = catalogue(40_000).with_columns(lat=pl.when(pl.col("id") != 35_000).then("lat"))
    page = page_in_parts(rows, "label = 'id'")
    assert "39,999 of the 40,000 rows" in page.text
    ((_, _, rejected, *converted),) = page.tables["rows"]
    assert (*rejected[:3], rejected[-1]) == ("35000", "35001", "empty", "missing_coordinate")
    assert [row[0] for row in converted] == [str(k) for k in range(499)]
    drawn = page.rows("ok")
    assert len(drawn) == 5000
    assert {int(row["row"]) // 10_001 for row in drawn[:20]} == {0, 1, 2, 3}
    assert all(int(row["row"]) == int(row["label"]) + 1 for row in drawn)


def test_a_file_in_parts_has_the_checksums_of_the_whole():
    fit_lists.fitted(distribute=True).save("fit.json")
    rows = fit_lists.points(40_000).select(north="old_n", east="old_e")
    page = page_in_parts(rows, "fit = 'fit.json'\nremark = 'Flur 4'")
    names = ["in/large.parquet", "fit.json", "out/large.parquet"]
    assert page.checksums() == checksums_of(str(Path(name).absolute()) for name in names)
    assert "Flur 4" in page.text
    assert len(page.tables["rows-in-plane"][0]) == 1 + 500


def test_no_page_of_a_job_is_green_over_a_fit_with_a_warning(cli):
    fit_lists.local_fit(fit_lists.SIX[:4], fit_lists.measured(fit_lists.SIX[:4])).save("fit.json")
    write("in/a.csv", "north,east\n500,500\n")
    write("job.toml", WITH_PAGES + 'fit = "fit.json"')
    assert cli("run job.toml").status == 0
    for path in ("nightly.html", "nightly_pages/a.csv.html"):
        assert "1 warning in the fit's protocol" in Page(path).text
        assert 'class="outcome fine"' not in Page(path).source
    names = [str(Path(name).absolute()) for name in ("in/a.csv", "fit.json", "out/a.csv")]
    assert Page("nightly_pages/a.csv.html").checksums() == checksums_of(names)
