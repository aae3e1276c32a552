"""Run the examples of the README and the manual.

In a `console` block, `...` stands for any text. A block whose language is followed by a name
is written to that file. `sh` blocks need something that a test does not have, and are not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from needs import ON_WINDOWS
from soldner.base.options import OPTIONS
from soldner.data import SAMPLE
from soldner.data.make_sample import sample
from support import ROOT, SOLDNER, write

PAGES = {page.name: page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return PAGES[page].read_text("utf-8")


def is_as_shown(printed, shown):
    printed = re.sub("compiling .*\n", "", printed)
    if ON_WINDOWS:  # a printed command has quotes around x,y there
        printed = re.sub(r'--columns "(\w+,\w+)"', r"--columns \1", printed)
    pattern = ".*".join(map(re.escape, re.split(r"\.\.\.\n?", shown or "...")))
    return re.fullmatch(pattern, printed, re.DOTALL)


def for_this_platform(command):
    """Give an example as the shell can run it, or skip the rest of its page."""
    if not ON_WINDOWS:
        return command
    if not command.startswith("soldner ") or "$" in command:
        pytest.skip(f"the rest of the page needs a POSIX shell, from: {command}")
    # Python for Windows keeps its scripts in another folder, or makes none.
    return subprocess.list2cmdline(SOLDNER) + command.removeprefix("soldner")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(console|python)", text_of(page))]
)
def test_examples(page):
    shutil.copy(SAMPLE, write("data/sample.parquet", b""))
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    del environment["SOLDNER_DEBUG"]  # which would let libraries print too
    names = {}
    for language, file, body in BLOCK.findall(text_of(page)):
        if file:
            write(file, body)
        elif language == "python":
            exec(body, names)
        elif language == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", body, re.MULTILINE):
                ended = subprocess.run(
                    for_this_platform(command),
                    shell=True,
                    env=environment,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    encoding="utf-8",
                )
                # After "|| echo failed", cmd keeps the failure's status.
                assert ended.returncode == 0 or "||" in command, ended.stdout
                assert is_as_shown(ended.stdout, shown), ended.stdout


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text_of(page)):
        if target.startswith("https://"):
            continue
        path = PAGES[page].parent / target
        assert path.exists(), target
        if anchor:
            titles = re.findall("^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            words = [re.sub(r"[^\w -]", "", title.lower()) for title in titles]
            assert anchor in [title.replace(" ", "-") for title in words]


def test_every_option_and_page_is_listed():
    assert [
        option.flag for option in OPTIONS if f"`{option.flag}`" not in text_of("converting.md")
    ] == []
    assert [page for page in PAGES if f"docs/{page}" not in text_of("README.md")] == ["README.md"]


def test_the_sample_is_what_its_recipe_gives():
    assert_frame_equal(pl.read_parquet(SAMPLE), sample())
