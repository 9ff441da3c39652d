"""A numba type that maps straight to vector registers.

A `Lanes` value holds one number for each of `WIDTH` walkers, or a stack of such rows.
Arithmetic works lane by lane; plain numbers and single rows broadcast over a stack.
LLVM's loop vectoriser gives up silently on a body as long as a Runge-Kutta step,
while this type is vector code on every processor. It exists only inside compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes: TypeAlias = Any

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):
    def __init__(self, height: int) -> None:
        self.height = height
        super().__init__(name=f"Lanes{height}")


class MaskType(types.Type):
    """What a comparison of two rows gives."""


_ROW = LanesType(1)
_MASK = MaskType(name="LaneMask")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(_FLOATS, kind.height))


@register_model(MaskType)
class _MaskModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: MaskType) -> None:
        super().__init__(manager, kind, _FLAGS)


def _vector(builder: Any, numbers: list[Any]) -> Any:
    vector = _FLOATS(ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _vectors(context: Any, builder: Any, value: Any, kind: Any, height: int = 1) -> list[Any]:
    """The rows of a value, broadcast to at least the given height."""
    if isinstance(kind, LanesType):
        found = cgutils.unpack_tuple(builder, value, kind.height)
    else:
        found = [_vector(builder, [context.cast(builder, value, kind, types.float64)] * WIDTH)]
    return list(found * height if len(found) == 1 else found)


def _define(function: Any, instruction: Callable[..., Any], gives_mask: bool = False) -> None:
    """Teach numba a binary operation on lanes."""

    def result_type(left: Any, right: Any) -> Any:
        heights = [kind.height for kind in (left, right) if isinstance(kind, LanesType)]
        numeric = all(isinstance(kind, LanesType | types.Number) for kind in (left, right))
        if not heights or not numeric or min(heights) not in (1, max(heights)):
            return None
        return _MASK if gives_mask else LanesType(max(heights))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        height = 1 if gives_mask else signature.return_type.height
        left, right = (
            _vectors(context, builder, value, kind, height)
            for value, kind in zip(values, signature.args, strict=True)
        )
        results = [instruction(builder, *pair) for pair in zip(left, right, strict=True)]
        return results[0] if gives_mask else cgutils.pack_array(builder, results)

    type_callable(function)(lambda context: result_type)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(emit)


def minimum(left: Lanes, right: Lanes) -> Lanes:
    """The lesser in each lane; `right` where either is NaN."""
    raise TypeError("lanes exist only in compiled code")


def maximum(left: Lanes, right: Lanes) -> Lanes:
    """The greater in each lane; `right` where either is NaN."""
    raise TypeError("lanes exist only in compiled code")


# "contract" allows fused multiply-adds and no other reordering.
_define(operator.add, lambda b, x, y: b.fadd(x, y, flags=["contract"]))
_define(operator.sub, lambda b, x, y: b.fsub(x, y, flags=["contract"]))
_define(operator.mul, lambda b, x, y: b.fmul(x, y, flags=["contract"]))
_define(operator.truediv, lambda b, x, y: b.fdiv(x, y))
_define(minimum, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_define(maximum, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(operator.lt, lambda b, x, y: b.fcmp_ordered("<", x, y), gives_mask=True)
_define(operator.ne, lambda b, x, y: b.fcmp_unordered("!=", x, y), gives_mask=True)
_define(operator.ge, lambda b, x, y: b.fcmp_ordered(">=", x, y), gives_mask=True)


@intrinsic
def stack(typing: Any, parts: Any) -> Any:
    """Pile a tuple of numbers, rows and stacks into one stack."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(cgutils.unpack_tuple(builder, values[0]), parts, strict=True)
        piled = [row for value, kind in pairs for row in _vectors(context, builder, value, kind)]
        return cgutils.pack_array(builder, piled)

    return LanesType(sum(getattr(kind, "height", 1) for kind in parts))(parts), emit


@intrinsic
def rows(typing: Any, pile: Any) -> Any:
    """The rows of a stack, as a tuple."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _vectors(context, builder, values[0], pile)
        singles = [cgutils.pack_array(builder, [vector]) for vector in vectors]
        return context.make_tuple(builder, signature.return_type, singles)

    return types.UniTuple(_ROW, pile.height)(pile), emit


@intrinsic
def where(typing: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two rows, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (first,) = _vectors(context, builder, values[1], if_true)
        (second,) = _vectors(context, builder, values[2], if_false)
        return cgutils.pack_array(builder, [builder.select(values[0], first, second)])

    return _ROW(mask, if_true, if_false), emit


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether a comparison holds in at least one lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))

    return types.boolean(mask), emit


@intrinsic
def split_exponent(typing: Any, row: Any) -> Any:
    """Write positive, normal numbers as mantissa * 2**exponent, with 1 <= mantissa < 2."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.extract_value(values[0], 0), _INTEGERS)
        fraction = builder.and_(bits, _INTEGERS([2**52 - 1] * WIDTH))
        mantissa = builder.bitcast(builder.or_(fraction, _INTEGERS([1023 << 52] * WIDTH)), _FLOATS)
        biased = builder.lshr(bits, _INTEGERS([52] * WIDTH))
        exponent = builder.sitofp(builder.sub(biased, _INTEGERS([1023] * WIDTH)), _FLOATS)
        return cgutils.pack_array(builder, [mantissa, exponent])

    return LanesType(2)(row), emit


@intrinsic
def floor(typing: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.floor.v{WIDTH}f64")
        vectors = _vectors(context, builder, values[0], row)
        return cgutils.pack_array(builder, [builder.call(function, vectors)])

    return _ROW(row), emit


def _cells(context: Any, builder: Any, kind: Any, values: Any, columns: list[Any]) -> list[Any]:
    """Pointers to table[first + lane, column]. Lanes past the table's end share its last row."""
    table, first = context.make_array(kind)(context, builder, values[0]), values[1]
    last = builder.sub(builder.extract_value(table.shape, 0), first.type(1))
    cells = []
    for lane, column in enumerate(columns):
        row = builder.add(first, first.type(lane))
        row = builder.select(builder.icmp_signed("<", row, last), row, last)
        cells.append(cgutils.get_item_pointer(context, builder, kind, table, [row, column]))
    return cells


@intrinsic
def load(typing: Any, table: Any, first: Any, column: Any) -> Any:
    """One column of a float table with a row for each walker, from walker `first` on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        cells = _cells(context, builder, table, values, [values[2]] * WIDTH)
        return cgutils.pack_array(builder, [_vector(builder, [builder.load(c) for c in cells])])

    return _ROW(table, types.intp, types.intp), emit


@intrinsic
def store(typing: Any, table: Any, first: Any, column: Any, row: Any) -> Any:
    """The reverse of `load`, where each lane may have a column of its own. Bounds go unchecked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = [ir.IntType(32)(lane) for lane in range(WIDTH)]
        indices = builder.fptosi(_vectors(context, builder, values[2], column)[0], _INTEGERS)
        columns = [builder.extract_element(indices, lane) for lane in lanes]
        vector = builder.extract_value(values[3], 0)
        for lane, cell in zip(lanes, _cells(context, builder, table, values, columns), strict=True):
            builder.store(builder.extract_element(vector, lane), cell)
        return context.get_dummy_value()

    return types.none(table, types.intp, column, row), emit


@intrinsic
def align_stack(typing: Any) -> Any:
    """Call this first in a kernel with more live vectors than there are registers.

    Otherwise LLVM spills them to unaligned places, and each one straddles two cache lines.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        slot = cgutils.alloca_once(builder, _FLOATS)
        slot.align = 8 * WIDTH
        # An empty piece of assembly that takes the slot keeps it from being optimised away.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], side_effect=True)
        return context.get_dummy_value()

    return types.none(), emit
