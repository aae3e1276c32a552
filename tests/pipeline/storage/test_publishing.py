"""The steps of publishing come in an order that never shows a reader a broken output."""

import os
from pathlib import Path

import pytest

import needs
from soldner import OutputError
from soldner.storage import local
from soldner.storage.stores import store_for


def write_shapefile(path, **settings):
    with store_for(path).draft(path, overwrite=True, **settings) as draft:
        draft.write_text("shapes")
        draft.with_suffix(".dbf").write_text("rows")


def write_folder(content, **settings):
    with local.LocalStore().draft("out", overwrite=True, **settings) as draft:
        (draft / "system=18").mkdir(parents=True)
        (draft / "system=18/part").write_text(content)


def test_every_durable_file_is_flushed_before_any_is_published(monkeypatch):
    flushed = {}

    def fsync(descriptor):
        flushed[os.fstat(descriptor).st_ino] = {*Path().glob("a.*"), *Path().glob("out")}

    monkeypatch.setattr(os, "fsync", fsync)
    write_shapefile("a.shp", durable=True)
    assert flushed == {os.stat(name).st_ino: set() for name in ("a.shp", "a.dbf")}
    flushed.clear()
    write_folder("new", durable=True)
    assert Path("out") not in flushed[os.stat("out/system=18/part").st_ino]


def test_a_folder_that_cannot_be_replaced_is_put_back(monkeypatch):
    write_folder("old")
    rename = Path.rename

    def refuse_the_new_folder(folder, name):
        if Path(name).name == "out" and (folder / "system=18/part").read_text() == "new":
            raise PermissionError("refused")
        return rename(folder, name)

    monkeypatch.setattr(Path, "rename", refuse_the_new_folder)
    with pytest.raises(OutputError):
        write_folder("new")
    assert Path("out/system=18/part").read_text() == "old"


@pytest.mark.parametrize("path", ["a.shp", pytest.param("s3://survey/a.shp", marks=needs.s3)])
def test_the_main_file_is_absent_while_its_sidecars_change(request, monkeypatch, path):
    module, step = local, "_publish"
    if path.startswith("s3:"):
        from soldner.storage import s3

        module, step = s3, "upload"
        request.getfixturevalue("bucket")
    write_shapefile(path)
    publish, seen = getattr(module, step), []

    def watched(draft, final, *arguments, **settings):
        seen.append((Path(final).suffix, store_for(path).is_file(path)))
        publish(draft, final, *arguments, **settings)

    monkeypatch.setattr(module, step, watched)
    write_shapefile(path)
    assert seen == [(".dbf", False), (".shp", False)]
