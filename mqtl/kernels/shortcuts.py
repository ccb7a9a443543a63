"""Compiling in half of numba's usual time, to the same end.

numba optimises each function three times and makes machine code of it, though a step is only ever
inlined. Here a step is left as it is, and a kernel is optimised once, with its steps inside it.

This reaches deep into numba, where a mistake is a crash and not an exception. `compiler.py` takes
these shortcuts only with the releases that they were tried on.
"""

import operator
from types import SimpleNamespace
from typing import Any

from numba.core import ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.errors import TypingError
from numba.core.untyped_passes import IRProcessing
from numba.extending import intrinsic

_NEEDLESS = ("with_lifting", "nopython_rewrites")
"""Passes for what a kernel cannot hold: `with`, and expressions that make arrays."""


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # The wrapper that unpacks Python's arguments is often longer than the kernel.
            if function.name.startswith("_ZN7cpython"):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """numba's first pass prunes reference counts, and kernels have none."""
        passes = self._codegen._module_pass_manager()
        manager, *builder = passes if isinstance(passes, tuple) else [passes]
        manager.run(self._final_module, *builder)


class _StepLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        """There is no machine code whose environment could be set."""
        return SimpleNamespace(set_env=lambda name, environment: None)


def _chooser(beats: Any) -> Any:
    """Python's `min` or `max` of two numbers."""

    @intrinsic
    def choose(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(types.unliteral(first), types.unliteral(second))

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            compare = context.get_function(beats, types.boolean(kind, kind))
            return builder.select(compare(builder, values[::-1]), values[1], values[0])

        return (kind(kind, kind), emit) if isinstance(kind, types.Number | types.Boolean) else None

    return choose


_CHOOSERS = {min: _chooser(operator.lt), max: _chooser(operator.gt)}


@register_pass(mutates_CFG=False, analysis_only=False)
class _ChooseInPlace(FunctionPass):
    """numba would compile a function for each pair of types that `min` or `max` meets."""

    _name = "mqtl_choose_in_place"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            named = {
                x.target.name: x.value for x in block.find_insts(ir.Assign) if x.target.is_temp
            }
            for call in block.find_exprs("call"):
                callee = named.get(call.func.name)
                if isinstance(callee, ir.Global) and len(call.args) == 2:
                    callee.value = _CHOOSERS.get(callee.value, callee.value)
        return True


class KernelCompiler(Compiler):
    library = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [x for x in pipeline.passes if x[0].name() not in _NEEDLESS]
        pipeline.add_pass_after(_ChooseInPlace, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class StepCompiler(KernelCompiler):
    library = _StepLibrary


def _general(kind: Any) -> Any:
    return types.int64 if kind == types.int32 else types.unliteral(kind)


def share_among_constants(step: Any) -> None:
    """numba would compile `step(x, 0)` and `step(x, 1)` apart, and again for an int32.

    Inlining folds the constants just as well, and numba computes with an int32 as an int64 anyway.
    """
    for_exactly = step.get_call_template

    def for_any_constants(arguments: Any, keywords: Any) -> Any:
        try:
            return for_exactly(tuple(map(_general, arguments)), keywords)
        except TypingError:
            return for_exactly(arguments, keywords)

    step.get_call_template = for_any_constants
