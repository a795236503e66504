"""How kernels are compiled, and how they learn that they should stop."""

from collections.abc import Callable
from typing import Any, cast

import numba
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling import status as compiling
from epiterm.core.engine.compiling.kernel_cache import KernelCache, source_of
from epiterm.core.engine.compiling.numba_insides import ONLY_FOR_KERNELS, WITHOUT_ALLOCATION, keep_in
from epiterm.core.engine.control import PROGRESS, STOP, WORK_LEFT


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba sends this event when it compiles, and not when it loads from the cache."""

    def on_start(self, _: object) -> None:
        compiling.begin()

    def on_end(self, _: object) -> None:
        compiling.end()


event.register("numba:compile", _Announcer())


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
    source_of(function.__module__)
    return numba.njit(error_model="numpy", **options, **WITHOUT_ALLOCATION)(function)


def kernel[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that Python calls: cached on disk, and running without the GIL."""
    dispatcher = _dispatcher(function, nogil=True)
    keep_in(KernelCache(function), dispatcher)
    return cast(Function, dispatcher)


def helper[Function: Callable[..., Any]](function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, _dispatcher(function, **ONLY_FOR_KERNELS))


def inline[Function: Callable[..., Any]](function: Function) -> Function:
    """Like `helper`, for a small function in a hot loop."""
    return cast(Function, _dispatcher(function, forceinline=True, **ONLY_FOR_KERNELS))


@intrinsic
def _stop_flag(_: Any, control: Any) -> Any:
    # An atomic load: the compiler would lift a plain one out of the loop and never see it change.
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        flag = builder.gep(data, [ir.IntType(64)(STOP)])
        return builder.load_atomic(builder.bitcast(flag, ir.IntType(64).as_pointer()), "monotonic", 8)

    return numba.int64(control), generate


@inline
def interrupted(control: Array, progress: float, work: float = 1.0) -> bool:
    """Report how much of the current replicate is done, from 0 to 1, and say whether to give it up.

    Call it at least every few milliseconds. What an interrupted kernel returns is thrown away. `work` is about
    the milliseconds of work since the last call, judged from the size of the loop.
    """
    control[PROGRESS] = progress
    control[WORK_LEFT] -= work
    if control[WORK_LEFT] < 0:
        control[STOP] = 1
    return _stop_flag(control) != 0
