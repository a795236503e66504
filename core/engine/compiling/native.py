"""From LLVM's text to machine code, without numba. Nothing is reordered or fused, so every CPU gives the same bits."""

import threading
from dataclasses import dataclass
from typing import Any

from llvmlite import binding

_LOCK = threading.Lock()
_ENGINES: list[Any] = []  # never freed: a thread may be inside the code when its last user lets go


@dataclass(frozen=True)
class MachineCode:
    engine: Any

    def address(self, name: str) -> int:
        return int(self.engine.get_function_address(name))


def host_has(feature: str) -> bool:
    """Whether this processor has a feature, by LLVM's name for it, such as `avx2`."""
    return bool(binding.get_host_cpu_features().get(feature))


def _promote_variables(module: Any, machine: Any) -> None:
    """Move variables from the stack to registers. The other passes cost more time than they save."""
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.run(module, binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=0)))


def machine_code(text: str, cpu: str | None = None) -> MachineCode:
    """Compile a module for this processor, or for the one that LLVM calls `cpu`."""
    with _LOCK:
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        features = "" if cpu else binding.get_host_cpu_features().flatten()
        target = binding.Target.from_triple(binding.get_process_triple())
        machine = target.create_target_machine(cpu or binding.get_host_cpu_name(), features, opt=2, jit=True)
        module = binding.parse_assembly(text, binding.create_context())
        module.triple = target.triple
        module.data_layout = str(machine.target_data)
        module.verify()
        _promote_variables(module, machine)
        engine = binding.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        _ENGINES.append(engine)
        return MachineCode(engine)
