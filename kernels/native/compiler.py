"""Turn a loop into self-contained object code. The only module that imports numba."""

import itertools
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, overload

from . import code_cache
from .vocabulary import ELEMENT_TYPES, bicubic, polynomial, unregistered

# Division by zero gives inf or NaN, and nothing is allocated, so the code needs no runtime.
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_INLINED = {**_OPTIONS, "forceinline": True, "no_cfunc_wrapper": True}


def _register(called: Callable[..., Any], source: Callable[..., Any]) -> None:
    """Have numba inline `source` wherever a loop calls `called`."""
    overload(called, jit_options=_INLINED, strict=False)(lambda *args: source)


def object_code(loop: Callable[..., int], symbol: str, kinds: list[object]) -> bytes:
    """Compile the loop for this processor."""
    return bytes(code_cache.target_machine().emit_object(optimised(loop, symbol, kinds)))


def optimised(loop: Callable[..., int], symbol: str, kinds: list[object]) -> Any:
    """Compile the loop to an optimised LLVM module that exports only its symbol."""
    while unregistered:
        _register(*unregistered.pop())
    signature = numba.int64(*map(_numba_type, kinds))
    # NUMBA_DISABLE_JIT is for debugging the user's own code; our loops cannot run as Python.
    was_disabled, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, False
    try:
        compiled = numba.cfunc(signature, **_OPTIONS)(loop)
    finally:
        numba.config.DISABLE_JIT = was_disabled
    module = llvm.parse_assembly(compiled.inspect_llvm())
    for function in module.functions:
        if function.name == compiled.native_name:
            function.name = symbol
        elif not function.is_declaration:
            function.linkage = "internal"
    machine = code_cache.target_machine()
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(2))
    builder.getModulePassManager().run(module, builder)
    _require_only_libm(module)
    return module


def _require_only_libm(module: Any) -> None:
    """Refuse code that needs numba's or Python's runtime, which a later run will not have.

    LLVM would abort the whole process on such a symbol, so it is looked for here.
    """
    for function in module.functions:
        if function.is_declaration and function.name.lower().startswith(("numba", "nrt", "py")):
            raise RuntimeError(f"a loop needs {function.name}; it must not raise or allocate")


def _numba_type(kind: object) -> Any:
    """Give numba's type for a loop's argument: a pointer for an array, else int64 or float64."""
    if kind in ELEMENT_TYPES:
        return numba.types.CPointer(getattr(numba, ELEMENT_TYPES[kind]))
    return numba.int64 if kind is int else numba.float64


def _horner(builder: Any, multiply_add: Any, terms: list[Any], x: Any) -> Any:
    """Emit the instructions for terms[0] + terms[1] x + terms[2] x² + … by Horner's rule."""
    total = terms[-1]
    for term in reversed(terms[:-1]):
        total = builder.call(multiply_add, [total, x, term])
    return total


def _unrolled(context: Any, coefficients: Any, start: Any, degree: Any, u: Any, w: Any) -> Any:
    """Implement `polynomial` without a loop, as a numba intrinsic.

    An intrinsic is given the types of its arguments. It answers with its signature and with a
    function that emits the LLVM instructions.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit Horner's rule in u for each power of w, and then in w; give the sum."""
        pointer, offset, _, u, w = args
        kind = ir.FunctionType(u.type, [u.type] * 3)
        multiply_add = builder.module.declare_intrinsic("llvm.fmuladd", [u.type], kind)
        places = (builder.add(offset, offset.type(k)) for k in itertools.count())
        values = (builder.load(builder.gep(pointer, [place])) for place in places)

        # Each power of w has a polynomial in u, two terms shorter than the one before.
        by_power_of_w = []
        for length in range(degree.literal_value + 1, 0, -2):
            terms = list(itertools.islice(values, length))
            by_power_of_w.append(_horner(builder, multiply_add, terms, u))
        return _horner(builder, multiply_add, by_power_of_w, w)

    return numba.float64(coefficients, numba.int64, degree, u, w), emit


_unrolled_polynomial = intrinsic(prefer_literal=True)(_unrolled)
overload(polynomial, jit_options=_INLINED, prefer_literal=True, strict=False)(
    lambda *_: lambda c, start, degree, u, w: _unrolled_polynomial(c, start, degree, u, w)
)


def _across_coefficients(context: Any, coefficients: Any, start: Any, u: Any, v: Any) -> Any:
    """Implement `bicubic` in vector instructions, as a numba intrinsic.

    The 32 coefficients are four vectors of eight, one for each power of u. Horner's rule in u
    leaves one vector, whose four pairs belong to the powers of v; the rule in v leaves one pair.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        """Emit Horner's rule on vectors, in u and then in v; give both sums as a tuple."""
        pointer, offset, u, v = args

        def lanes(vector: Any, chosen: list[int]) -> Any:
            """Emit a shuffle that makes a new vector of the chosen elements."""
            mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
            return builder.shuffle_vector(vector, vector, mask)

        def vector_horner(terms: list[Any], x: Any) -> Any:
            """Emit Horner's rule in the scalar x, for terms that are vectors."""
            kind = terms[0].type
            in_first_lane = builder.insert_element(ir.Constant(kind, None), x, offset.type(0))
            in_every_lane = lanes(in_first_lane, [0] * kind.count)
            multiply_add = get_or_insert_function(
                builder.module, ir.FunctionType(kind, [kind] * 3), f"llvm.fmuladd.v{kind.count}f64"
            )
            return _horner(builder, multiply_add, terms, in_every_lane)

        row = ir.VectorType(u.type, 8)
        places = [builder.gep(pointer, [builder.add(offset, offset.type(8 * i))]) for i in range(4)]
        rows = [builder.load(builder.bitcast(at, row.as_pointer()), align=8) for at in places]
        by_power_of_v = vector_horner(rows, u)
        sums = vector_horner([lanes(by_power_of_v, [2 * j, 2 * j + 1]) for j in range(4)], v)
        values = [builder.extract_element(sums, offset.type(k)) for k in range(2)]
        return context.make_tuple(builder, signature.return_type, values)

    return numba.types.UniTuple(numba.float64, 2)(coefficients, numba.int64, u, v), emit


_vector_bicubic = intrinsic(_across_coefficients)
_register(bicubic, lambda c, start, u, v: _vector_bicubic(c, start, u, v))
