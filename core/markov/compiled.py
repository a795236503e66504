"""A network's kernels, each compiled when it is first needed and then kept, whatever its parameters."""

import ctypes
import threading
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from epiterm.core.base.arrays import Array
from epiterm.core.engine.compiling.code import Module
from epiterm.core.engine.compiling.native import host_has, machine_code
from epiterm.core.engine.compiling.status import compiling
from epiterm.core.markov.evaluate import Evaluator
from epiterm.core.markov.expressions import parameter
from epiterm.core.markov.kernels.layout import Context, Layout
from epiterm.core.markov.kernels.program import Variant
from epiterm.core.markov.network import Network
from epiterm.core.markov.rates import rates_of

_RUN = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.POINTER(Context))
_ALIGNMENT = 64


class Kernel:
    def __init__(self, network: Network, variant: Variant, cpu: str | None) -> None:
        self.width = variant.width
        self.layout = Layout(network, rates_of(network))
        module = Module(avx512=cpu is None and host_has("avx512dq"))
        variant.write(module, self.layout)
        self._run = _RUN(_address(str(module), cpu))
        self._evaluator = Evaluator(list(self.layout.constants))
        self._latest: tuple[Mapping[str, float] | None, Array] = None, np.empty(0)

    def constants(self, parameters: Mapping[str, float]) -> Array:
        known, values = self._latest
        if known != parameters:
            values = np.array(self._evaluator({parameter(name): value for name, value in parameters.items()}))
            self._latest = dict(parameters), values
        return values

    def new_rows(self) -> Array:
        size = self.layout.size * self.width
        spacious = np.zeros(size + _ALIGNMENT // 8)
        skipped = -spacious.ctypes.data % _ALIGNMENT // 8
        return spacious[skipped : skipped + size].reshape(-1, self.width)

    def run(self, rows: Array, context: Context, parameters: Mapping[str, float]) -> None:
        constants = self.constants(parameters)
        context.constants, context.table = constants.ctypes.data, self.layout.table.ctypes.data
        self._run(rows.ctypes.data, context)


def kernel_for(network: Network, variant: Variant, cpu: str | None = None) -> Kernel:
    # Threads that want the same kernel wait for the first, and do not compile it again.
    with _lock_for(network):
        return _kernel(network, variant, cpu)


@lru_cache(maxsize=32)
def _lock_for(network: Network) -> threading.Lock:
    return threading.Lock()


@lru_cache(maxsize=32)
def _kernel(network: Network, variant: Variant, cpu: str | None) -> Kernel:
    with compiling():
        return Kernel(network, variant, cpu)


@lru_cache(maxsize=64)
def _address(text: str, cpu: str | None) -> int:
    """Networks that differ only in their numbers have the same text."""
    return machine_code(text, cpu).address("run")
