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
from numba.core.cpu import CPUContext
from numba.core.imputils import RefType, iternext_impl
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from mcbe_model.compiled.indexing import number_access


class _Translation(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                # Our loops are short and already in lanes: LLVM's unrolling and its own vectors only slow them.
                function.add_function_attribute("optsize")
                function.add_function_attribute("noimplicitfloat")

    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        found = [self]
        for library in found:
            callees = library._linking_libraries if isinstance(library, _Translation) else ()
            found += [callee for callee in dict.fromkeys(callees) if callee not in found]
        return found


@iternext_impl(RefType.UNTRACKED)
def _next_in_range(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    """One counter and one comparison, where numba keeps two counters."""
    state = context.make_helper(builder, signature.args[0], arguments[0])
    value = builder.load(state.iter)
    is_rising = builder.icmp_signed(">", state.step, state.step.type(0))
    result.set_valid(builder.select(is_rising, *(builder.icmp_signed(to, value, state.stop) for to in "<>")))
    result.yield_(value)
    builder.store(builder.add(value, state.step, flags=["nsw"]), state.iter)


class _Context(CPUContext):
    """Leaner code for indexing and counting. In these kernels an index never counts from the end."""

    def get_function(self, function: Any, signature: Any, _firstcall: bool = True) -> Any:
        key = getattr(function, "typing_key", function)
        is_range = key == "iternext" and signature.args[0] == types.range_iter64_type
        if build := _next_in_range if is_range else number_access(key, signature.args):
            return lambda builder, arguments, loc=None: build(self, builder, signature, arguments)
        return super().get_function(function, signature, _firstcall)


def register(function: Callable[..., Any], options: dict[str, Any]) -> None:
    @cache
    def translated(kinds: tuple[types.Type, ...]) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context.subtarget()
        context.__class__ = _Context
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
