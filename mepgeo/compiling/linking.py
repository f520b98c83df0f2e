"""Compiling each kernel once, and linking its callers to it by name.

numba copies every function that a kernel calls into that kernel, then optimises and compiles the
whole. A function deep in the solver was so compiled some twenty times. Here a function either has
machine code that all callers share, or is only copied into its callers and has none of its own.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Kernels have no closures, array expressions or `with`. Looking for them is a tenth of compiling.
_IDLE_PASSES = ("InlineClosureLikes", "NopythonRewrites", "WithLifting")
_ENVIRONMENT = "_ZN08NumbaEnv"  # how the name of numba's record for each function begins
_DISPATCHERS: dict[tuple[str, str], Any] = {}
_VERSIONS: dict[Any, int] = {}


def register(dispatcher: Any, version: str) -> None:
    """Make a function known by name. `version` is hexadecimal, and changes with its source."""
    function = dispatcher.py_func
    _DISPATCHERS[function.__module__, function.__qualname__] = dispatcher
    _VERSIONS[function] = int(version, 16)


def _require(module: str, name: str, arguments: tuple[Any, ...], symbol: str) -> None:
    """Load or compile a function before a stored caller of it is loaded."""
    import_module(module)
    dispatcher = _DISPATCHERS[module, name]
    if arguments not in dispatcher.overloads:
        dispatcher.compile(arguments)
    if dispatcher.overloads[arguments].fndesc.llvm_func_name != symbol:
        # LLVM would end the process. The caller is compiled anew instead.
        raise FileNotFoundError(symbol)


def _requirements(module: Any) -> list[Any]:
    wanted = {function.name for function in module.functions if function.is_declaration}
    return [
        partial(_require, *name, arguments, symbol)
        for name, dispatcher in _DISPATCHERS.items()
        for arguments, result in dispatcher.overloads.items()
        if (symbol := result.fndesc.llvm_func_name) in wanted
    ]


@contextmanager
def _no_collection() -> Iterator[None]:
    """The compiler makes millions of objects, which the collector would visit again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Library(JITCodeLibrary):
    """`_final_module` becomes machine code, and `_shared_module` is copied into callers."""

    is_inline = False
    _final_module: Any

    def _optimize_functions(self, module: Any) -> None:
        """The pass over the whole module does that too."""
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        whole = self._final_module
        own = _own_environments(whole)
        if self.is_inline:
            for function in whole.functions:
                if not function.is_declaration and function.linkage == llvm.Linkage.external:
                    function.linkage = "linkonce_odr"
            self._shared_module, self._final_module = whole, _outline(whole, own, False)
        else:
            _optimise(self._codegen, whole)
            self._shared_module = _outline(whole, own, True)
        self.requirements = _requirements(whole)


class Pipeline(Compiler):
    """What numba is given as `pipeline_class`."""

    def define_pipelines(self) -> Any:
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [p for p in manager.passes if p[0].__name__ not in _IDLE_PASSES]
        return managers

    def _compile_core(self) -> Any:
        state = self.state
        # numba numbers functions as it meets them. A name must be the same in every process.
        state.func_id.unique_id = _VERSIONS.get(state.func_id.func, state.func_id.unique_id)
        state.library = Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.is_inline = state.flags.forceinline
        state.library.enable_object_caching()
        with _no_collection():
            result = super()._compile_core()
        return result._replace(reload_init=result.library.requirements)


def _optimise(codegen: Any, module: Any) -> None:
    """numba's full pass alone. Its first pass serves reference counts, and kernels have none."""
    passes = codegen._module_pass_manager()
    passes[0].run(module, passes[1]) if isinstance(passes, tuple) else passes.run(module)


def _own_environments(module: Any) -> list[str]:
    """Let the optimiser drop those of its callees. Each would be looked up at every load."""
    defined = {
        _ENVIRONMENT + each.name.removeprefix("_ZN")
        for each in module.functions
        if not each.is_declaration and each.linkage == llvm.Linkage.external
    }
    found = [each for each in module.global_variables if each.name.startswith(_ENVIRONMENT)]
    for each in found:
        each.linkage = "common" if each.name in defined else "linkonce_odr"
    return [each.name for each in found if each.name in defined]


def _outline(module: Any, environments: list[str], wrappers: bool) -> Any:
    """A module with no code, but with the names that numba looks up."""
    lines = [f'@"{name}" = common global i8* null' for name in environments]
    lines += [
        f'define linkonce_odr void @"{each.name}"() {{ unreachable }}'
        for each in module.functions
        if wrappers and each.name.startswith("_ZN7cpython")
    ]
    outline = llvm.parse_assembly("\n".join(lines))
    outline.triple, outline.data_layout = module.triple, module.data_layout
    return outline
