"""Compiles the kernels that only other kernels call, for a numba that was tested with this.

numba would optimise each and make machine code of it, and do both again for every kernel above it. Here each is only
translated, once. The kernel that Python calls gathers them, and is optimised as a whole.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin


class _Translation(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if (
                not function.is_declaration
            ):  # Our loops are short and already in lanes: unrolling gains nothing.
                function.add_function_attribute("optsize")

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        found = [self]
        for library in found:
            callees = library._linking_libraries if isinstance(library, _Translation) else ()
            found += [callee for callee in dict.fromkeys(callees) if callee not in found]
        return found


def register(function: Callable[..., Any], options: dict[str, Any]) -> None:
    @cache
    def translated(kinds: tuple[types.Type, ...]) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = True
        library = _Translation(context.codegen(), function.__name__)
        return compiler.compile_internal(
            cpu_target.typing_context, context, library, function, kinds, None, flags, {}
        )

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        callee = translated(signature.args)
        context.add_linking_libs(callee.library.with_callees())
        return context.call_internal(builder, callee.fndesc, signature, arguments)

    class Template(AbstractTemplate):
        key = function

        def generic(self, arguments: Any, keywords: Any) -> Any:
            kinds = tuple(map(types.unliteral, arguments))
            return translated(kinds).signature.return_type(*kinds)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(call)
