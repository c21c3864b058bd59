"""Compiles each function's machine code once.

numba optimises and emits a function, and then does both again in every caller, and in theirs. With
this pipeline a function is only translated, and the kernel that Python calls does the rest.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# numba does not promise these two hooks. Without them, compiling is slower and all else the same.
_HOOKS = ("_optimize_final_module", "_get_module_for_linking")
# Vectorised loops with dozens of callers, each of which would get its own long copy.
_NEVER_INLINED = ("dot", "subtract", "assign")


class _ForCallers(JITCodeLibrary):
    def add_ir_module(self, ir_module: Any) -> None:
        # Marked before LLVM parses it: older llvmlite puts a later attribute in the wrong place.
        if self.name in _NEVER_INLINED:
            for function in ir_module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_final_module(self) -> None:
        self.for_callers = self._final_module.clone()
        for own, copy in zip(self._final_module.functions, self.for_callers.functions, strict=True):
            if not own.is_declaration:
                own.linkage = Linkage.available_externally  # no code is emitted for it
            if not copy.is_declaration and copy.linkage == Linkage.external:
                copy.linkage = Linkage.linkonce_odr

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self.for_callers


class LinkOnly(Compiler):
    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(JITCodeLibrary, hook) for hook in _HOOKS):
            self.state.library = _ForCallers(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
