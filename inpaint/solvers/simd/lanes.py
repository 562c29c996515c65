"""Numba types for several float32 values in one register.

The patch kernels work on matrices of a few dozen rows, where BLAS spends its time packing and the
compiler's own vectoriser on remainders. A row of a patch takes `LANES` values, and matrices take `WIDE`, which is
twice as many where the processor has such registers. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

from inpaint.solvers.simd.planes import LANES, WIDEST

_FEATURES = cpu_target.target_context.codegen().magic_tuple()[2]  # the processor's features that Numba compiles for
WIDE = WIDEST if "+avx512f" in _FEATURES else LANES

# Untyped, since an intrinsic is called without its first parameter.
intrinsic: Callable[[Any], Any] = extending.intrinsic


class _Register(types.Type):
    def __init__(self, count: int) -> None:
        super().__init__(name=f"Lanes{count}")
        self.count = count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.count)


@register_model(_Register)
class _RegisterModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, numba_type.vector)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(list(lanes)))


def _makers(register: _Register) -> tuple[Any, Any]:
    @intrinsic
    def load(typing: Any, array: Any, at: Any) -> Any:
        """The values from the array's flat index `at` on."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, signature, arguments, register.vector), align=4)

        return register(array, types.intp), generate

    @intrinsic
    def spread(typing: Any, value: Any) -> Any:
        """A register with one value in every lane."""

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = builder.insert_element(register.vector(None), arguments[0], ir.IntType(32)(0))
            return _shuffle(builder, first, first, [0] * register.count)

        return register(types.float32), generate

    return load, spread


load, spread = _makers(_Register(LANES))
load_wide, spread_wide = _makers(_Register(WIDE))


@intrinsic
def store(typing: Any, array: Any, at: Any, values: Any) -> Any:
    """Write a register from the array's flat index `at` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments, values.vector), align=4)

    return types.void(array, types.intp, values), generate


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, count = arguments[0], values.count
        while count := count // 2:
            sums = builder.fadd(*(_shuffle(builder, sums, sums, range(at, at + count)) for at in (0, count)))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(values), generate


@intrinsic
def totals(typing: Any, registers: Any) -> Any:
    """The `total` of each of a tuple of registers, with far fewer shuffles than one by one."""
    width = registers.dtype.count

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts, run = [builder.extract_value(arguments[0], at) for at in range(registers.count)], width
        while run := run // 2:  # each register holds runs of partial sums, which are folded in half
            pairs = list(zip(parts[::2], parts[1::2] or parts, strict=True))
            lanes = [lane for lane in range(parts[0].type.count * min(len(parts), 2)) if not lane & run]
            halves = lanes, [lane + run for lane in lanes]
            parts = [builder.fadd(*(_shuffle(builder, *pair, half) for half in halves)) for pair in pairs]
        sums = [builder.extract_element(parts[0], ir.IntType(32)(at)) for at in range(registers.count)]
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float32, registers.count)(registers), generate


@intrinsic
def below(typing: Any, values: Any, limits: Any) -> Any:
    """An integer with a bit for each lane whose value is below its limit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(values.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(values, limits), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The place of the lowest set bit, in an integer that has one."""
    return types.int64(types.int64), lambda context, builder, _, given: builder.cttz(given[0], ir.IntType(1)(1))


def _define(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _type(typing: Any) -> Any:
        return lambda left, right: left if isinstance(left, _Register) and left == right else None

    @lower_builtin(symbol, _Register, _Register)
    def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
