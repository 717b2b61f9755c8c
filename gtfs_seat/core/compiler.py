"""numba's compiler, less the work that kernels do not need.

It would optimise each function three times and make machine code of it, and do both again inside every
caller. Here a kernel is optimised once, with all that it calls.
"""

from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _KernelLibrary(JITCodeLibrary):
    _codegen: Any

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # The loops that gain from vectors are written with them.
        found = self._codegen._module_pass_manager(loop_vectorize=False, slp_vectorize=False)
        passes, *builder = found if isinstance(found, tuple) else [found]  # numba 0.61 has no builder
        passes.run(self._final_module, *builder)


class _WithoutEnvironments:
    """A code generator for functions that have no machine code in which to put their environment."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _InlineLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._codegen = _WithoutEnvironments(self._codegen)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelCompiler(Compiler):
    library: Any = _KernelLibrary

    def compile_extra(self, func: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class InlineCompiler(KernelCompiler):
    library = _InlineLibrary


def with_wide_arguments(dispatcher: Any) -> Any:
    """Compile it once, and not again for each constant and each size of integer that it is called with."""
    template = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

    dispatcher.get_call_template = lambda args, kws: template(tuple(map(widened, args)), kws)
    return dispatcher
