"""Compiles the helpers of kernels and routines, in less time than `register_jitable` takes.

That decorator compiles a helper anew for each set of options that its callers have, and makes
machine code for it alone. Here it is compiled once for each signature, and only as far as its
callers need: to LLVM code, which they link in and optimise with their own.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu_options import FastMathOptions
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

# Passes for what no kernel here uses: `with`, closures, literals and array expressions.
_NEEDLESS = {"WithLifting", "InlineClosureLikes", "MakeFunctionToJitFunction", "NopythonRewrites"}
_NEEDLESS |= {"FindLiterallyCalls", "LiteralUnroll", "LiteralPropagationSubPipelinePass"}


class Lean(compiler.Compiler):
    """Numba's compiler, less the work that code which allocates no array has no use for."""

    def define_pipelines(self) -> Any:
        pipelines = super().define_pipelines()
        for pipeline in () if self.state.flags.nrt else pipelines:
            pipeline.passes = [
                step for step in pipeline.passes if step[0].__name__ not in _NEEDLESS
            ]
            pipeline.finalize()
        return pipelines


class Library(JITCodeLibrary):
    """Leaves out the passes over each function, which those over the whole module repeat."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Unlinked(Library):
    """Code that is never run by itself. Without these overrides it merely compiles slower."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def register(function: Callable[..., Any], *, inline: bool = False, fastmath: Any = False) -> None:
    """Let compiled code call `function`, with positional arguments. It may not allocate arrays."""

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        flags: Any = compiler.Flags()
        target = cpu_target.target_context
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.error_model, flags.nrt = "numpy", False
        flags.forceinline, flags.fastmath = inline, FastMathOptions(fastmath)
        library = _Unlinked(target.codegen(), function.__qualname__)
        return compiler.compile_extra(
            cpu_target.typing_context, target, function, arguments, None, flags, {}, library, Lean
        )

    class Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            if keywords:
                raise TypeError(f"compiled code must call {function.__name__} without keywords")
            return compiled(tuple(map(types.unliteral, arguments))).signature

    infer_global(function, types.Function(Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)
