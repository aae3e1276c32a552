"""One set of tests over a disk and S3, so that they cannot drift apart."""

import ntpath
import types
from pathlib import Path

import pytest
from pytest import approx

import needs
import soldner
from soldner.api import files
from soldner.jobs import agenda
from soldner.jobs.permit import Permit
from soldner.storage.stores import store_for
from support import converted, first_point, write

POINTS = b"lat,lon,system\n52.4,13.3,18\n"


class Place:
    def __init__(self, root):
        self.root, self.store = root, store_for(root)

    def __truediv__(self, name):
        return f"{self.root}/{name}"

    def put(self, name, content=POINTS):
        with self.store.draft(self / name, overwrite=True) as draft:
            draft.write_bytes(content)

    def get(self, name):
        return self.store.fetch(self / name, Path.cwd()).read_bytes()

    def job(self, input, more=""):
        write("job.toml", f"input = '{self / input}'\noutput = '{self / 'out'}'\n{more}")
        return "run job.toml"


@pytest.fixture(params=["disk", pytest.param("s3", marks=needs.s3)])
def place(request):
    if request.param == "s3":
        request.getfixturevalue("bucket")
    return Place("s3://survey" if request.param == "s3" else str(Path("disk").absolute()))


@pytest.mark.parametrize("input", ["inn", "inn/*.csv", "in/b.csv", "in [2021]", "in [2021]/*.csv"])
def test_a_mistyped_input_fails(place, cli, input):
    place.put("in/a.csv")
    ended = cli(place.job(input))
    assert (ended.status, "does not exist" in ended.err) == (1, True)


@pytest.mark.parametrize(
    "input", ["survey [2020]", "survey [2020]/*.csv", "survey [2020]/a.csv", "surve[xy] *"]
)
def test_brackets_in_a_name(place, cli, input):
    place.put("survey [2020]/a.csv")
    assert "1 converted" in cli(place.job(input + "/*" * input.endswith("*"))).err


def test_a_folder_with_nothing_to_convert_is_no_fault(place, cli):
    place.put("in/notes.md")
    assert cli(place.job("in/*.csv")).status == 0


@pytest.mark.parametrize("as_job", [False, True])
def test_what_appears_during_a_run_is_not_replaced(place, cli, monkeypatch, as_job):
    place.put("in/a.csv")
    report, stamp = files.make_report, type(place.store).stamp

    def after_the_last_check(*arguments):
        place.put("out/a.csv", b"someone else's")
        patched.setattr(
            type(place.store),
            "stamp",
            lambda store, path: None if "/out/a" in path else stamp(store, path),
        )
        return report(*arguments)

    line = place.job("in") if as_job else f"convert {place / 'in/a.csv'} {place / 'out/a.csv'}"
    with monkeypatch.context() as patched:
        patched.setattr(files, "make_report", after_the_last_check)
        assert "already exists" in cli(line).err
    assert (cli(line).status, place.get("out/a.csv")) == (1, b"someone else's")


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml"])
def test_gis_files_in_and_out_of_a_job(place, cli, suffix):
    place.put("a.csv")
    for _ in range(2):
        soldner.convert_file(place / "a.csv", place / f"in/a.{suffix}", target=18, overwrite=True)
    line = place.job("in", 'to = "EPSG:25833"')
    assert ["1 converted" in cli(line).err for _ in range(2)] == [True, False]
    back, _ = converted(place / f"out/a.{suffix}", target="EPSG:4314")
    assert first_point(back, "lat", "lon") == approx((52.4, 13.3), abs=3e-5)


def test_a_withdrawn_permit_publishes_nothing(place):
    with place.store.lock(place / "out") as holder:
        permit = Permit.issue(place / "out", holder)
        with (
            pytest.raises(soldner.OutputError, match="has ended"),
            place.store.draft(place / "out/a", overwrite=True, gate=permit.gate) as draft,
        ):
            permit.withdraw()
            draft.touch()
    assert [name for name in place.store.walk(place / "out") if name != "_lock"] == []


def test_an_input_on_another_windows_drive(monkeypatch):
    monkeypatch.setattr(agenda, "os", types.SimpleNamespace(path=ntpath, sep="\\"))
    job = types.SimpleNamespace(folder="C:\\jobs")
    assert [agenda._key(job, path) for path in ("D:\\in\\a.csv", "C:\\in\\a.csv")] == [
        "D:/in/a.csv",
        "../in/a.csv",
    ]
