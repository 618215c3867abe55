"""Functions that only kernels call. They are optimised once, within the kernel that holds them.

With `numba.njit`, each would be optimised and turned into machine code alone, then again within
each of its callers, and once more for each constant that is passed to it.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, type_callable


class _Unfinished(codegen.JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def parts(**options: Any) -> Callable[[Callable], Any]:
    """A decorator, for these options of `numba.njit`."""
    options |= {"error_model": "numpy", "_nrt": False, "nopython": True}
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return functools.partial(_register, options)


def _register(options: dict[str, Any], function: Callable) -> Callable:
    @functools.cache
    def compiled(*arguments: Any) -> Any:
        flags = cpu_target.options.parse_as_flags(compiler.Flags(), options)
        flags.no_compile = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        library = _Unfinished(contexts[1].codegen(), function.__name__)
        part = compiler.compile_extra(*contexts, function, arguments, None, flags, {}, library)
        return part._replace(type_annotation=None, metadata=None)  # They hold much memory.

    @functools.wraps(function)
    def signature(*arguments: Any) -> Any:
        return compiled(*map(types.unliteral, arguments)).signature

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        part = compiled(*signature.args)
        context.add_linking_libs([part.library])
        return context.call_internal(builder, part.fndesc, signature, arguments)

    type_callable(function)(lambda _: signature)
    lower_builtin(function, types.VarArg(types.Any))(emit)
    return function
