"""What Windows does otherwise. Where it cannot be had, its paths and errors are imitated."""

import contextlib
import errno
import operator
import os
import sys
import time
from pathlib import Path, PureWindowsPath

import geopandas
import pyogrio
import pytest
import shapely

import soldner
from needs import ON_WINDOWS
from soldner.base.machine import scratch_folder
from soldner.cli.parser import build_parser
from soldner.storage import paths
from soldner.storage.documents import read_toml
from soldner.storage.globs import expand, split_glob
from soldner.storage.local import LocalStore
from soldner.storage.sqlite import uri_of
from support import files_under, rauenberg, refused, write


@pytest.fixture
def windows_paths(monkeypatch):
    monkeypatch.setattr(paths, "PurePath", PureWindowsPath)
    paths.suffix_of.cache_clear()
    yield
    paths.suffix_of.cache_clear()


@pytest.mark.usefixtures("windows_paths")
@pytest.mark.parametrize(
    ("pattern", "folder", "parts"),
    [
        (r"E:\*.csv", "E:\\", ["*.csv"]),
        ("E:*.csv", "E:", ["*.csv"]),
        (r"in\**\*.csv", "in", ["**", "*.csv"]),
        (r"\\server\share\in\*.csv", r"\\server\share\in", ["*.csv"]),
        (r"\\?\C:\in\*.csv", r"\\?\C:\in", ["*.csv"]),
        (r"s3://bucket/a\b/*.csv", r"s3://bucket/a\b", ["*.csv"]),
    ],
)
def test_where_a_glob_starts(pattern, folder, parts):
    assert split_glob(pattern) == (folder, parts)


@pytest.mark.usefixtures("windows_paths")
def test_names_and_joins():
    assert [paths.join(folder, "a/b") for folder in ("E:", "E:\\", "E:\\in\\", "")] == [
        "E:a/b",
        "E:\\a/b",
        "E:\\in/a/b",
        "a/b",
    ]
    assert (paths.suffix_of(r"v1.2\list"), paths.name_of(r"in\a.csv")) == ("", "a.csv")
    assert paths.stem_of(r"s3://bucket/a\b.csv") == r"a\b"


@pytest.mark.usefixtures("windows_paths")
def test_a_glob_takes_any_letter_case():
    write("in/a.parquet", rauenberg())
    assert [file.relative for file in expand("in/*.PARQUET", [])] == ["a.parquet"]


@pytest.mark.usefixtures("windows_paths")
def test_a_layer_is_named_as_its_file_without_the_folder():
    input = write(r"in\marks.parquet", rauenberg())
    soldner.convert_file(input, r"out\x.gpkg", target=18)
    assert pyogrio.list_layers(r"out\x.gpkg")[0, 0] == "x"
    soldner.convert_file(input, "all.gpkg", target=18, all_layers=True)
    assert pyogrio.list_layers("all.gpkg")[0, 0] == "marks"


@pytest.mark.usefixtures("windows_paths")
def test_a_job_knows_an_input_that_was_renamed_only_in_letter_case(cli):
    write("job.toml", 'input = "in"\noutput = "done"\nto = 18')
    write("in/b.csv", "lat,lon\n52.4,13.3\n")
    assert cli("run job.toml").status == 0
    os.rename("in/b.csv", "in/B.CSV")
    write("in/B.CSV", "lat,lon\n52.4,13.3\n52.5,13.4\n")
    assert "(input changed)" in cli("run job.toml --dry-run").out
    assert "1 converted, 0 unchanged, 0 failed, 0 vanished" in cli("run job.toml").err
    assert len(Path("done/B.CSV").read_text().splitlines()) == 3
    assert "0 converted, 1 unchanged, 0 failed, 0 vanished" in cli("run job.toml").err


@pytest.mark.parametrize("input", ["in", "in/*"])
def test_the_files_of_windows_explorer_are_no_inputs(input):
    write("in/a.parquet", rauenberg())
    write("in/Thumbs.db", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    write("in/sub/desktop.ini", "[.ShellClassInfo]")
    assert soldner.convert_file(input, "out.csv", target=18, strict=True).rows == 1


@pytest.mark.usefixtures("windows_paths")
@pytest.mark.parametrize(
    ("output", "report", "said"),
    [
        ("Plan 1:500.csv", None, "cannot hold : on Windows"),
        ("out.csv", "Flur?/a.html", "cannot hold ? on Windows"),
        ('Aus gang" --partition', None, "no backslash before a closing quote"),
    ],
)
def test_a_name_that_windows_forbids_is_refused(output, report, said):
    with refused("bad_option", said):
        soldner.convert_file(write("in.parquet", rauenberg()), output, target=18, report=report)
    assert files_under(".") == ["in.parquet"]


@pytest.mark.usefixtures("windows_paths")
@pytest.mark.parametrize("path", [r"C:\a.csv", "C:a.csv", r"\\?\C:\a.csv", "s3://b/1:500.csv"])
def test_a_drive_or_an_address_may_hold_a_colon(path):
    assert paths.check_name(path) is None


@pytest.mark.parametrize("word", ['Ein gang" out.csv', "Ein gang"])
def test_a_backslash_that_swallowed_the_other_arguments_gets_advice(monkeypatch, capsys, word):
    parser = build_parser()
    with monkeypatch.context() as patched, pytest.raises(SystemExit):
        patched.setattr(sys, "platform", "win32")
        patched.setattr(sys, "argv", ["soldner", "convert", word])
        parser.parse_args()
    assert ("no backslash before a closing quote" in capsys.readouterr().err) == ('"' in word)


def geopackage_of_a_colleague():
    marks = geopandas.GeoSeries([shapely.Point(22000, 13000)], crs=3068)
    marks.to_file("out.gpkg", layer="theirs")
    return Path("out.gpkg").read_bytes()


def test_the_address_of_a_database_on_a_network_drive():
    assert (
        uri_of(PureWindowsPath(r"\\server\share\a #1.gpkg"))
        == "file:////server/share/a%20%231.gpkg"
    )
    assert uri_of(PureWindowsPath(r"C:\a.gpkg")) == "file:///C:/a.gpkg"


@pytest.mark.skipif(ON_WINDOWS, reason="only on Linux is //tmp/x a local file")
def test_the_layers_of_a_geopackage_on_a_network_drive_are_seen(monkeypatch):
    before = geopackage_of_a_colleague()
    monkeypatch.setattr(Path, "as_uri", lambda path: PureWindowsPath(f"/{path}").as_uri())
    with refused("output_not_replaceable", "holds theirs"):
        soldner.convert_file(
            write("in.parquet", rauenberg()), "out.gpkg", target=18, overwrite=True
        )
    assert Path("out.gpkg").read_bytes() == before


def test_a_geopackage_that_cannot_be_looked_into_is_not_replaced():
    cut_off = geopackage_of_a_colleague()[:5000]
    write("out.gpkg", cut_off)
    with refused("output_not_replaceable", "cannot see which layers"):
        soldner.convert_file(
            write("in.parquet", rauenberg()), "out.gpkg", target=18, overwrite=True
        )
    assert Path("out.gpkg").read_bytes() == cut_off


def failing_for(monkeypatch, function, name, error):
    """Make a function of `os` fail for the paths that end in a name."""
    real = operator.attrgetter(function)(os)

    def failing(path, *more, **settings):
        if str(path).endswith(name):
            raise error
        return real(path, *more, **settings)

    monkeypatch.setattr(f"os.{function}", failing)


def test_a_folder_that_cannot_be_listed_hides_no_sidecar(monkeypatch):
    soldner.convert_file(write("in.parquet", rauenberg()), "shapes/in.shp", target=18)
    failing_for(monkeypatch, "listdir", "shapes", PermissionError(errno.EACCES, "denied", "shapes"))
    with refused("cannot_read", "cannot list shapes: denied"):
        soldner.convert_file("shapes/in.shp", "out.csv", target="geographic")


@pytest.mark.parametrize("name", ["in.parquet", "out.csv"])
def test_a_path_that_cannot_be_resolved_is_refused_with_a_remedy(monkeypatch, name):
    write("in.parquet", rauenberg())
    write("out.csv", "kept")
    failing_for(monkeypatch, "path.realpath", name, OSError(errno.EINVAL, "more data"))
    with refused("cannot_read", f"cannot tell where {name} leads: more data; use a shorter path"):
        soldner.convert_file("in.parquet", "out.csv", target=18, overwrite=True)
    assert Path("out.csv").read_text() == "kept"


@pytest.mark.parametrize("name", ["_manifest.json", "theirs.parquet"])
def test_a_job_takes_no_failing_drive_for_an_empty_one(monkeypatch, cli, name):
    write("job.toml", 'input = "in"\noutput = "done"\nto = 18')
    write("in/first.parquet", rauenberg())
    assert cli("run job.toml").status == 0
    write("in/theirs.parquet", rauenberg())
    kept = Path("done", name) if name == "_manifest.json" else Path(write(f"done/{name}", "theirs"))
    before = kept.read_bytes()
    with monkeypatch.context() as patched:
        for function in ("stat", "lstat"):
            failing_for(patched, function, f"done/{name}", OSError(errno.EIO, "no network", name))
        assert cli("run job.toml").status == 1
    assert kept.read_bytes() == before


@contextlib.contextmanager
def held_open(monkeypatch, name):
    """Hold a file open, as Excel does. Elsewhere than on Windows, imitate what that causes."""
    if not ON_WINDOWS:
        error = PermissionError(errno.EACCES, "used by another process")
        error.winerror = 32
        failing_for(monkeypatch, "rename", name, error)
    with open(name, "rb"):
        yield


@pytest.mark.parametrize(
    ("output", "held"), [("out.xlsx", "out.xlsx"), ("out.shp", "out.dbf"), ("out.csv", "out.json")]
)
def test_an_output_that_is_open_is_refused_before_any_row_is_converted(monkeypatch, output, held):
    options = {"target": 18, "report": "out.json", "overwrite": True}
    soldner.convert_file(write("in.parquet", rauenberg()), output, **options)
    before = files_under(".")
    monkeypatch.setattr("soldner.api.files.stream", lambda *_: pytest.fail("it began to convert"))
    with held_open(monkeypatch, held), refused("output_in_use", "close it there"):
        soldner.convert_file("in.parquet", output, **options)
    assert files_under(".") == before


def test_a_scratch_file_that_cannot_be_deleted_hides_no_error(monkeypatch):
    if not ON_WINDOWS:
        failing_for(monkeypatch, "unlink", "held", OSError(errno.EBUSY, "sharing violation"))
    with (
        contextlib.ExitStack() as later,
        pytest.raises(ZeroDivisionError),
        scratch_folder() as folder,
    ):
        later.enter_context((folder / "held").open("wb"))
        raise ZeroDivisionError


def test_a_rewrite_that_keeps_size_and_time_changes_the_stamp():
    status, before = os.stat(write("a.csv", "1,2")), LocalStore().stamp("a.csv")
    assert LocalStore().stamp("a.csv") == before
    time.sleep(0.05)  # longer than a tick of the file system's clock
    os.utime(write("a.csv", "3,4"), ns=(status.st_atime_ns, status.st_mtime_ns))
    assert LocalStore().stamp("a.csv") != before


@pytest.mark.parametrize(
    "line", [r'input = "C:\Users\me\in"', r'input = "in\test"', r'input = ["\\nas\new"]']
)
def test_backslashes_in_a_job_get_advice_that_works(cli, line):
    ended = cli("run " + write("job.toml", f'{line}\noutput = "done"'))
    assert ended.status == 1 and "single quotes" in ended.err and not Path("done").exists()
    advised = line.replace('"', "'")
    assert read_toml(write("job.toml", advised))["input"] in (line[9:-1], [line[10:-2]])
