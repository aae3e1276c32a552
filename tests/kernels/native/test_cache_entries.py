"""When stored object code may be used, and what a loop may be given. Nothing is compiled here."""

from pathlib import Path

import numpy as np
import pytest

from soldner.kernels.native import Floats, Loop, code_cache
from support import write


@pytest.fixture
def fingerprint(monkeypatch, tmp_path):
    """The cache's key, taken afresh at each call, for a folder of one kernel."""
    write("kernels/formula.py", "y = x")
    monkeypatch.setattr(code_cache, "_KERNELS", tmp_path / "kernels")
    return code_cache._fingerprint.__wrapped__


def test_an_edit_to_a_kernel_changes_the_key(fingerprint):
    before = fingerprint()
    assert fingerprint() == before
    write("kernels/formula.py", "y = -x")
    assert fingerprint() != before


def test_another_processor_changes_the_key(fingerprint, monkeypatch):
    before = fingerprint()
    triple, name, features = code_cache._processor()
    monkeypatch.setattr(code_cache, "_processor", lambda: (triple, name, features + ",+new"))
    assert fingerprint() != before


def test_an_entry_with_one_wrong_byte_is_not_used(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code_cache.write("loop", b"good code")
    assert code_cache.read("loop") == b"good code"
    (entry,) = Path("soldner").iterdir()
    entry.write_bytes(entry.read_bytes().replace(b"good", b"goad"))
    assert code_cache.read("loop") is None


def test_code_is_never_loaded_from_the_working_folder(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    assert [place.parent.name for place in code_cache._places("loop")] == ["__pycache__"]


@pytest.mark.parametrize("values", [np.ones(4, np.float32), np.ones(8)[::2]])
def test_an_array_of_another_layout_never_reaches_a_loop(values):
    @Loop
    def first(values: Floats) -> int:
        return 0

    first._native = lambda address: 0
    assert first(np.ones(4)) == 0
    with pytest.raises(TypeError, match="contiguous float64"):
        first(values)


@pytest.mark.parametrize(("more", "named"), [([1], {}), ([], {"size": 1})])
def test_a_loop_passes_over_no_argument(more, named):
    @Loop
    def first(values: Floats) -> int:
        return 0

    first._native = lambda address: 0
    with pytest.raises(TypeError, match="by position"):
        first(np.ones(4), *more, **named)
