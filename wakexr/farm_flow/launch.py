"""Calling a kernel: it is compiled or loaded for the formulas as they are now, or it says why not.

Numba's cache watches a kernel's own file only, and knows nothing of what the kernel calls. So a
kernel takes its :class:`Fingerprint` into its name before the cache is turned on.
"""

import gc
from threading import RLock
from typing import Any
from uuid import uuid4

from numba.extending import is_jitted

from wakexr.core.errors import NoKernels, WakexrWarning
from wakexr.core.jit import keep_on_disk
from wakexr.farm_flow.compiled import TRACED
from wakexr.farm_flow.fingerprint import Fingerprint

_lock = RLock()
_prepared: dict[Any, Fingerprint] = {}
_watched, _others = Fingerprint(), set[Any]()
"""All that the prepared kernels reach, and the other functions that it also answers for."""
_failed: dict[Any, Exception] = {}
"""A compilation takes many seconds to fail, so it is not tried again for the same formulas."""


def call(kernel: Any, *arguments: Any) -> Any:
    """``kernel(*arguments)``, or else :class:`NoKernels`."""
    if kernel not in _prepared and not is_jitted(kernel):
        raise NoKernels("NUMBA_DISABLE_JIT is set. Unset it and start Python again.")
    if (error := _failed.get(kernel)) is None:
        try:
            _prepare(kernel)
            return kernel(*arguments) if kernel.overloads else _first_call(kernel, arguments)
        except (MemoryError, WakexrWarning):
            raise
        except Exception as caught:  # a kernel raises nothing as it runs, so it has not started
            error = _failed[kernel] = caught
    lines = str(error).strip().splitlines()[:3]
    raise NoKernels(f"Compiling stopped with {type(error).__name__}: {' '.join(lines)}") from error


def _first_call(kernel: Any, arguments: tuple) -> Any:
    """Python's search for garbage would take a seventh of the compiling, and find little."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return kernel(*arguments)
    finally:
        if collecting:
            gc.enable()


def refresh() -> None:
    """Drop the kernels in memory if a formula or a constant of theirs has been replaced."""
    global _watched
    with _lock:
        if _watched.holds():
            return
        if _prepared:  # or else the bridge may not even import
            from wakexr.farm_flow import bridge

            bridge.forget(each for found in _prepared.values() for each in _ours(found))
        _prepared.clear()
        _failed.clear()
        _others.clear()
        _watched = Fingerprint()


def formulas(function: Any) -> object:
    """:func:`refresh`, and a token that is new whenever `function` or a kernel would act anew."""
    with _lock:
        refresh()
        if function not in _others:
            _watched.also_watch(Fingerprint(function))
            _others.add(function)
        return _watched


def _prepare(kernel: Any) -> None:
    with _lock:
        if kernel in _prepared:
            return
        from wakexr.farm_flow import bridge

        refresh()  # or parts that were compiled for other formulas would be stored with this kernel
        for function in TRACED:
            bridge.register(function)
        found = Fingerprint(kernel, bridge.TRACER)
        for each in _ours(found):
            if each is not kernel and each.targetoptions.get("nogil"):
                _prepare(each)
        # The parts take it too: the linker would take a part of the same name from older formulas.
        digest = found.digest if found.complete else uuid4().hex
        for each in _ours(found):
            if each not in _prepared:
                each.py_func.__qualname__ = f"{each.py_func.__name__}_{digest}"
        if found.complete:
            keep_on_disk(kernel)
        _prepared[kernel] = found
        _watched.also_watch(found)


def _ours(found: Fingerprint) -> list[Any]:
    """The kernels and their parts, without any jitted function of the user's."""
    return [each for each in found.jitted if "_nrt" in each.targetoptions]
