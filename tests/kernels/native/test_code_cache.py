import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import needs
from soldner.kernels.adjustment import plane_map
from soldner.kernels.approximation import axis, patchwork, tiers
from soldner.kernels.native import Floats, Loop, code_cache, compiler
from support import RAUENBERG, RAUENBERG_LOEWE, in_process, write

SCRIPT = f"import sys, soldner; print(*soldner.forward(*{RAUENBERG}, 18), 'numba' in sys.modules)"


def had_to_compile(cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    *point, compiled = subprocess.check_output(
        [sys.executable, "-c", SCRIPT], env=environment
    ).split()
    assert tuple(map(float, point)) == pytest.approx(RAUENBERG_LOEWE, abs=1e-7)
    return compiled == b"True"


def test_a_warm_cache_spares_numba_and_a_damaged_one_is_rebuilt(tmp_path):
    cache = tmp_path / "cache"  # a folder "soldner" in the working folder could hide the package
    assert had_to_compile(cache)
    assert not had_to_compile(cache)
    entry = next(cache.rglob("*patch*"))
    entry.write_bytes(entry.read_bytes()[:-100])
    assert had_to_compile(cache)


def test_the_bits_do_not_depend_on_whether_numba_was_imported():
    def output_of(script):
        return subprocess.check_output([sys.executable, "-c", script])

    script = (
        "import soldner; lat, lon = [52.1, 53.7, 50.9], [8.3, 13.1, 19.6]\n"
        "print([soldner.forward(lat, lon, k, method='exact')[0].tolist() for k in range(1, 41)])"
    )
    output_of(script)  # fills the cache
    with_numba = f"import numba; numba.njit(lambda: 0)(); {script}"
    assert output_of(script) == output_of(with_numba)


def test_works_where_no_cache_can_be_written():
    Path("file").touch()
    assert had_to_compile(Path("file/below").absolute())


@needs.x86
@pytest.mark.parametrize(
    "tier", tiers.FORWARD_TIERS + tiers.INVERSE_TIERS, ids=lambda t: t.loop.symbol
)
def test_the_fast_path_is_vectorised_and_calls_nothing(tier):
    module = compiler.optimised(tier.loop.function, tier.loop.symbol, tier.loop.kinds)
    assert " x double> @llvm.fmuladd" in str(module)
    called = [f.name for f in module.functions if f.is_declaration]
    assert all(
        name.startswith(
            ("llvm.fmuladd", "llvm.fabs", "llvm.vector", "llvm.max", "llvm.sm", "llvm.um")
        )
        for name in called
    ), called


@needs.x86
@pytest.mark.parametrize(
    ("loop", "instruction"),
    [
        (axis._locate_loop, "floor"),
        (patchwork._LOOPS[3], "fmuladd"),
        (patchwork._LOOPS[7], "fmuladd"),
        (plane_map._add_spline, "sqrt"),
    ],
)
def test_patches_and_splines_are_vectorised(loop, instruction):
    assert f" x double> @llvm.{instruction}" in str(
        compiler.optimised(loop.function, loop.symbol, loop.kinds)
    )


def test_numba_disable_jit_does_not_stop_the_compiler(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "1"}
    write("in.csv", "lat,lon\n52.4,13.3\n")
    ended = in_process("convert", "in.csv", "-", "--to", "nearest", "--factors", env=environment)
    assert (ended.returncode, "prussia-18" in ended.stdout) == (0, True), ended.stderr


@pytest.mark.parametrize("fault", ["an unbound symbol", "no object code"])
def test_cached_code_that_cannot_be_linked_is_compiled_afresh(tmp_path, monkeypatch, fault):
    def sine(values: Floats) -> int:
        values[0] = math.sin(values[0])
        return 0

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    Loop(sine)(np.ones(1))
    good = code_cache.read("soldner_sine")
    monkeypatch.setattr(code_cache, "_RUNTIME", ("zin",))
    code_cache.write(
        "soldner_sine", good.replace(b"\0sin\0", b"\0zin\0") if "symbol" in fault else b"junk"
    )
    assert code_cache.read("soldner_sine") != good
    Loop(sine)(values := np.ones(1))
    assert values[0] == math.sin(1) and b"\0sin\0" in code_cache.read("soldner_sine")


def test_a_loop_that_needs_numbas_runtime_is_refused_before_it_can_abort_the_process():
    def gamma(values: Floats) -> int:
        values[0] = math.gamma(values[0])  # which numba implements itself
        return 0

    with pytest.raises(RuntimeError, match="a loop needs numba_gamma"):
        Loop(gamma)(np.ones(1))
