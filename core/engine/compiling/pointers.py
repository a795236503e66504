"""Bare pointers in place of arrays, inside a kernel.

numba passes an array as seven or more words and wraps negative indices at every access. The simulation hands some
twenty arrays down through its helpers, and with bare pointers it compiles in a fraction of the time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Outside a kernel, a contiguous array. Inside, a pointer to its first element, which has no length and takes one index.
Block = Any


def _bare_type(kind: Any) -> Any:
    if isinstance(kind, types.Array):
        assert kind.layout == "C"
        return types.CPointer(kind.dtype)
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types([_bare_type(each) for each in kind], kind.instance_class)
    return kind


def _bare_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.BaseNamedTuple):
        fields = [builder.extract_value(value, place) for place in range(len(kind))]
        bare_fields = [_bare_value(context, builder, *pair) for pair in zip(kind, fields, strict=True)]
        return context.make_tuple(builder, _bare_type(kind), bare_fields)
    return value


@intrinsic
def bare(_: Any, record: Any) -> Any:
    """The same named tuple, with a pointer for each array in it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _bare_value(context, builder, record, arguments[0])

    return _bare_type(record)(record), generate


@intrinsic
def prefetch(_: Any, block: Any, index: Any) -> Any:
    """Start to bring `block[index]` into the cache. Any index is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        fetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), cgutils.voidptr_t)
        to_read, into_every_level, as_data = word(0), word(3), word(1)
        builder.call(fetch, [address, to_read, into_every_level, as_data])
        return context.get_dummy_value()

    return types.void(block, index), generate
