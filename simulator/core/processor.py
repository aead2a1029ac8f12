"""Processor instructions that numba does not offer. LLVM emulates any that a machine lacks."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

intrinsic: Any = extending.intrinsic  # untyped: callers leave out the first argument

_WORD = ir.IntType(64)


@intrinsic(prefer_literal=True)
def mask_at_most(typing_context: Any, values: Any, start: Any, lanes: Any, limit: Any) -> Any:
    """Bit k says whether values[start + k] <= limit, for k below the constant `lanes` (to 64).

    The values are contiguous signed integers.
    """
    count = lanes.literal_value

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        vector = ir.VectorType(context.get_value_type(values.dtype), count)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
        bound = context.cast(builder, arguments[3], limit, values.dtype)
        single = builder.insert_element(vector(ir.Undefined), bound, _WORD(0))
        repeated = builder.shuffle_vector(
            single, single, ir.VectorType(ir.IntType(32), count)(None)
        )
        bits = builder.icmp_signed("<=", builder.load(address, align=1), repeated)
        return builder.zext(builder.bitcast(bits, ir.IntType(count)), _WORD)

    return types.int64(values, types.int64, lanes, limit), generate


@intrinsic
def choose(typing_context: Any, condition: Any, this: Any, that: Any) -> Any:
    """`this if condition else that`, without the branch, for conditions that are a toss-up."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    kind = typing_context.unify_types(this, that)
    return kind(types.boolean, kind, kind), generate


@intrinsic
def count_bits(typing_context: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def lowest_bit(typing_context: Any, mask: Any) -> Any:
    """The position of the lowest set bit, or 64 if there is none."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.false_bit)

    return types.int64(types.int64), generate


@intrinsic
def folded_product(typing_context: Any, word: Any, other: Any) -> Any:
    """The exclusive or of the two halves of a 128-bit product."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.xor(product, builder.lshr(product, wide(64))), _WORD)

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def prefetch(typing_context: Any, values: Any, index: Any) -> Any:
    """Start bringing values[index] into the cache. It changes no result, whatever the index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(values)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])  # read, keep close, data
        return context.get_dummy_value()

    return types.none(values, types.int64), generate
