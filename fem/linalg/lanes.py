"""Four numbers in one processor register, for kernels whose loops are too short to vectorise.

LLVM turns these operations into the vector instructions of whatever machine it runs on.
Loads and stores are not checked against the length of the array.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_TRIPLE = ir.VectorType(ir.DoubleType(), 3)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, _VECTOR)


_LANES, _ARRAY = _LanesType(), types.float64[::1]
_compiled: Callable[[Any], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, arguments: Any, kind: Any = _VECTOR) -> Any:
    array, index = arguments[:2]
    data = context.make_array(_ARRAY)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, *lanes: int) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(lanes))(lanes))


@_compiled
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array[index:index + 4]`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, arguments), align=8)

    return _LANES(_ARRAY.copy(readonly=True), types.int64), generate


@_compiled
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index:index + 4] = lanes`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, arguments), align=8)
        return context.get_dummy_value()

    return types.void(_ARRAY, types.int64, _LANES), generate


@_compiled
def load_three(typing: Any, array: Any, index: Any) -> Any:
    """`array[index:index + 3]`, for an array that has no spare number at its end."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        three = builder.load(_address(context, builder, arguments, _TRIPLE), align=8)
        return _shuffle(builder, three, _TRIPLE(None), 0, 1, 2, 3)

    return _LANES(_ARRAY.copy(readonly=True), types.int64), generate


@_compiled
def store_three(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index:index + 3] = lanes[:3]`."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        three = _shuffle(builder, arguments[2], arguments[2], 0, 1, 2)
        builder.store(three, _address(context, builder, arguments, _TRIPLE), align=8)
        return context.get_dummy_value()

    return types.void(_ARRAY, types.int64, _LANES), generate


@_compiled
def repeat(typing: Any, number: Any) -> Any:
    """The same number in every lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return _shuffle(builder, first, first, 0, 0, 0, 0)

    return _LANES(types.float64), generate


@_compiled
def add_product(typing: Any, total: Any, a: Any, b: Any) -> Any:
    """`total + a * b`, lane by lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v4f64")
        return builder.call(fused, [*arguments[1:], arguments[0]])

    return _LANES(_LANES, _LANES, _LANES), generate


@_compiled
def sums(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """The sums of `a[:3]`, `b[:3]` and `c[:3]`, in the first three lanes."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        a, b, c = arguments
        x, y, z = (
            _shuffle(builder, _shuffle(builder, a, b, k, 4 + k, k, k), c, 0, 1, 4 + k, 4 + k)
            for k in range(3)
        )
        return builder.fadd(builder.fadd(x, y), z)

    return _LANES(_LANES, _LANES, _LANES), generate


@_compiled
def whole_sums(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """As `sums`, of all four lanes."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        def add(x: Any, y: Any, first: tuple[int, ...], second: tuple[int, ...]) -> Any:
            return builder.fadd(_shuffle(builder, x, y, *first), _shuffle(builder, x, y, *second))

        a, b, c = arguments
        pairs = (0, 4, 2, 6), (1, 5, 3, 7)
        return add(add(a, b, *pairs), add(c, c, *pairs), (0, 1, 4, 5), (2, 3, 6, 7))

    return _LANES(_LANES, _LANES, _LANES), generate


@_compiled
def product(typing: Any, a: Any, b: Any) -> Any:
    """`a * b`, lane by lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return _LANES(_LANES, _LANES), generate


@_compiled
def quotient(typing: Any, a: Any, b: Any) -> Any:
    """`a / b`, lane by lane."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.fdiv(*arguments)

    return _LANES(_LANES, _LANES), generate


@_compiled
def norms(typing: Any, a: Any) -> Any:
    """The length of `a[:3]` in the first three lanes, and that of `a[3:]` in the last."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        squares = builder.fmul(arguments[0], arguments[0])
        y, z = (_shuffle(builder, squares, _VECTOR(None), *k, 7) for k in ((1, 2, 0), (2, 0, 1)))
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, "llvm.sqrt.v4f64")
        return builder.call(root, [builder.fadd(builder.fadd(squares, y), z)])

    return _LANES(_LANES), generate
