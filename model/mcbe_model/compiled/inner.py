"""Compiles the kernels that only other kernels call, for a numba that was tested with this.

numba would optimise each and make machine code of it, and do both again for every kernel above it. Here each is only
translated, once. The kernel that Python calls gathers them, and is optimised as a whole.
"""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.cpu import CPUContext
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from mcbe_model.compiled.indexing import number_access
from mcbe_model.compiled.struct import built_from


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Whole(_Unoptimised):
    def _optimize_final_module(self) -> None:
        """Optimises the module in one pass. Our loops are short and in lanes, so unrolling would only slow them."""
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = False
        options.loop_vectorization = options.slp_vectorization = False
        passes = llvm.create_pass_builder(self._codegen._tm, options)
        passes.getModulePassManager().run(self._final_module, passes)


class EntryCompiler(compiler.Compiler):
    """The compiler of the kernels that Python calls."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        # Compiling makes millions of objects, and searching them for cycles would take an eighth of its time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


class _Translation(_Unoptimised):
    def finalize(self) -> None:
        self._finalized = True

    def with_callees(self) -> list[Any]:
        found = [self]
        for library in found:
            callees = library._linking_libraries if isinstance(library, _Translation) else ()
            found += [callee for callee in dict.fromkeys(callees) if callee not in found]
        return found


def _begin_range(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Starts a loop over a range, with one counter and one comparison a step where numba keeps two counters."""
    given = context.data_model_manager[signature.args[0]]
    start, stop, step = (given.get(builder, arguments[0], part) for part in ("start", "stop", "step"))
    parts = {"iter": cgutils.alloca_once_value(builder, start), "stop": stop, "step": step}
    return built_from(context, builder, signature.return_type, parts)


def _next_in_range(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    model = context.data_model_manager[signature.args[0]]
    counter, stop, step = (model.get(builder, arguments[0], part) for part in ("iter", "stop", "step"))
    value, is_rising = builder.load(counter), builder.icmp_signed(">", step, step.type(0))
    builder.store(builder.add(value, step, flags=["nsw"]), counter)
    is_valid = builder.select(is_rising, *(builder.icmp_signed(to, value, stop) for to in "<>"))
    return cgutils.make_anonymous_struct(builder, (value, is_valid))


_COUNTING = {
    ("getiter", types.range_state64_type): _begin_range,
    ("iternext", types.range_iter64_type): _next_in_range,
}


class _Context(CPUContext):
    """Leaner code for indexing and counting. In these kernels an index never counts from the end."""

    def get_function(self, function: Any, signature: Any, _firstcall: bool = True) -> Any:
        key = getattr(function, "typing_key", function)
        if build := _COUNTING.get((key, *signature.args)) or number_access(key, signature.args):
            return lambda builder, arguments, loc=None: build(self, builder, signature, arguments)
        return super().get_function(function, signature, _firstcall)


def register(function: Callable[..., Any], options: dict[str, Any]) -> None:
    @cache
    def translated(kinds: tuple[types.Type, ...]) -> Any:
        flags, context = compiler.Flags(), cpu_target.target_context.subtarget()
        context.__class__ = _Context
        cpu_target.options.parse_as_flags(flags, options | {"nopython": True, "no_cpython_wrapper": True})
        flags.no_compile = flags.no_rewrites = True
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
