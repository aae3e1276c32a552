"""Keep compiled loops on disk and link them into this process.

An entry is named after the kernels' source, the compiler and the processor, so an edit
to any kernel or a move to another machine compiles afresh. A cache that cannot be read or
written only costs time.
"""

import contextlib
import ctypes
import functools
import hashlib
import importlib.util
import os
import sys
from pathlib import Path
from typing import Any

_KERNELS = Path(__file__).parent.parent
_CHECKSUM_BYTES = hashlib.sha256().digest_size
# The C functions that a loop may call.
_RUNTIME = (
    *("sin", "cos", "sincos", "tan", "asin", "acos", "atan", "atan2", "hypot", "exp", "log"),
    *("log10", "pow", "fma", "fmax", "fmod", "floor", "rint", "memcpy", "memset", "__chkstk"),
)


def read(symbol: str) -> bytes | None:
    """Read a loop's stored object code; give None where it is absent or damaged."""
    for path in _places(symbol):
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
    return None


def write(symbol: str, code: bytes) -> bool:
    """Store object code in the first writable place, and tell whether there is one."""
    for path in _places(symbol):
        draft = path.with_suffix(f".{os.getpid()}")
        with contextlib.suppress(OSError):
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(path)
                return True
            finally:
                draft.unlink(missing_ok=True)
    return False


class LinkError(RuntimeError):
    """Object code cannot run in this process."""


def link(code: bytes, symbol: str) -> int:
    """Load object code and give the address of its function. Call it from one thread at a time."""
    llvm, engine = _llvm(), _engine()
    # LLVM aborts the process on a symbol that it cannot find, so look first.
    needed = [name for name in _RUNTIME if f"{name}\0".encode() in code]
    if unbound := [name for name in needed if not llvm.address_of_symbol(name)]:
        raise LinkError(f"{symbol} needs {', '.join(unbound)}, which this process lacks")
    if not (object_file := llvm.ObjectFileRef.from_data(code)):
        raise LinkError(f"{symbol} is no object code")
    engine.add_object_file(object_file)
    engine.finalize_object()
    if not (address := int(engine.get_function_address(symbol))):
        raise LinkError(f"the code lacks {symbol}")
    return address


@functools.cache
def _engine() -> Any:
    """Give the one LLVM engine that holds all linked code, for as long as the process lives."""
    llvm = _llvm()
    if sys.platform == "win32":
        _bind_to_universal_runtime()
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())


def _bind_to_universal_runtime() -> None:
    """Have the loops call the functions of Windows' current C runtime, as numba and Python do.

    Left alone, LLVM finds those of the old msvcrt.dll until numba is imported. They round
    differently, so a run that compiles would give other bits than one that reads the cache.
    """
    runtime = ctypes.CDLL("ucrtbase")
    for name in _RUNTIME:
        if function := getattr(runtime, name, None):
            _llvm().add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)


def target_machine() -> Any:
    """Describe this processor for LLVM, anew each time: an engine owns the one it is given."""
    triple, cpu, features = _processor()
    target = _llvm().Target.from_triple(triple)
    # The relocation models are those that numba's own JIT uses.
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(cpu=cpu, features=features, opt=3, reloc=reloc, jit=True)


def _places(symbol: str) -> list[Path]:
    """List the paths at which a loop's code may be kept, the preferred one first."""
    name = f"{symbol}-{_fingerprint()}.code"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "soldner", name)]
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    places = [_KERNELS / "__pycache__" / name, user_cache / "soldner" / name]
    # Without a home folder, "~" stays as it is, and would name one in the working folder.
    return [place for place in places if place.is_absolute()]


@functools.cache
def _fingerprint() -> str:
    """Hash all that the code depends on: the kernels' source, the compiler and the processor."""
    import llvmlite

    digest = hashlib.sha256(repr((llvmlite.__version__, _processor())).encode())
    sources = sorted(_KERNELS.rglob("*.py"))
    numba = importlib.util.find_spec("numba")  # importing it to ask its version would be slow
    if numba and numba.origin:
        sources += Path(numba.origin).parent.glob("_version.py")
    for source in sources:
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


@functools.cache
def _processor() -> tuple[str, str, str]:
    """Give the processor's target triple, its name and its features."""
    llvm = _llvm()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


@functools.cache
def _llvm() -> Any:
    """Import LLVM's bindings, and set them up for this processor."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm
