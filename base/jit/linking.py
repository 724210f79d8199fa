"""A numba pipeline for functions that only compiled code calls.

Numba optimises every function, and turns it into machine code, together with all that it calls. A function at the
bottom of a deep search is then compiled a dozen times over. This pipeline only prepares it for linking, which leaves
that work to the entry point. Should numba rename the two steps that are overridden, compiling just gets slower.
"""

import llvmlite.binding as llvm
from numba.core import codegen, compiler


class _ForLinking(codegen.JITCodeLibrary):
    _final_module: llvm.ModuleRef

    def _optimize_final_module(self) -> None:
        """Left to the caller."""

    def _finalize_final_module(self) -> None:
        """The engine gets only the variables that numba will look up in it."""
        whole = self._final_module
        names = (variable.name for variable in whole.global_variables if "NumbaEnv" in variable.name)
        self._final_module = llvm.parse_assembly(
            "".join(f'@"{name}" = common global i64 0\n' for name in names)
        )
        super()._finalize_final_module()
        self._final_module = whole


class LinkedOnly(compiler.Compiler):
    def compile_extra(self, function: object) -> object:
        self.state.library = _ForLinking(
            self.state.targetctx.codegen(), getattr(function, "__qualname__", "")
        )
        return super().compile_extra(function)
