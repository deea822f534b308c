"""Machine code for this processor, through llvmlite, the LLVM that Numba is built on."""

import ctypes
import sys
import threading
from typing import Any

import llvmlite
from llvmlite import binding as llvm

from inpresto.compiler import codegen
from inpresto.compiler.cache import cached
from inpresto.compiler.operations import LIBRARY
from inpresto.compiler.program import Split

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
# A call through ctypes releases the GIL, so threads run kernels side by side.
_SIGNATURE = ctypes.CFUNCTYPE(
    None, _POINTER, _INTEGER, _POINTER, _INTEGER, _INTEGER, _POINTER, ctypes.c_uint64
)
_LOCK = threading.Lock()


class MachineCode:
    """`tape` and `lanes` are the two functions that `codegen.module` describes."""

    def __init__(self, programs: Split, lanes: int) -> None:
        with _LOCK:
            llvm.initialize_native_target()
            llvm.initialize_native_asmprinter()
            triple = llvm.get_process_triple()
            self._host = (triple, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten())
            self._source = codegen.module(programs, lanes, x86=triple.startswith("x86_64"))
            key = repr((llvmlite.__version__, self._host, self._source))
            code = cached(key, lambda: self._target().emit_object(self._module()))
            _link({n.detail for program in programs for n in program.nodes if n.op == "call"})
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), self._target())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self.tape = _SIGNATURE(self._engine.get_function_address("tape"))
            self.lanes = _SIGNATURE(self._engine.get_function_address("lanes"))

    def assembly(self) -> str:
        return self._target().emit_assembly(self._module())

    def _target(self) -> Any:
        triple, cpu, features = self._host
        return llvm.Target.from_triple(triple).create_target_machine(cpu, features, jit=True)

    def _module(self) -> Any:
        # The graph is already free of repeated and dead code, so only the back end runs.
        module = llvm.parse_assembly(self._source)
        module.triple = self._host[0]
        module.verify()
        return module


def _link(functions: set[str]) -> None:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    for name in functions:
        address = ctypes.cast(getattr(library, name), ctypes.c_void_p).value
        llvm.add_symbol(LIBRARY + name, address)
