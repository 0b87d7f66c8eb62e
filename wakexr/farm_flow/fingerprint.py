"""A digest of functions as they are in memory, with all the code and the constants that they name.

The source files do not say what a kernel computes, since a formula can be replaced at run time.
"""

import dis
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial
from operator import getitem, is_
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
import scipy
from numba.extending import is_jitted

_LIBRARIES = {module.__name__: module.__version__ for module in (llvmlite, numba, np, scipy)}
"""What these define is known by its name and their version."""
_PURE = {"builtins", "cmath", "collections", "functools", "itertools", "math", "operator", "typing"}
"""So is what these do. The rest of Python's modules may hold state, as `os.environ` does."""
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range, np.generic, np.dtype)
_TYPES = (llvmlite.ir.Type, numba.types.Type)
_WRAPPERS: dict[type, tuple[str, ...]] = {
    partial: ("func", "args", "keywords"),
    MethodType: ("__func__", "__self__"),
    property: ("fget", "fset"),
    classmethod: ("__func__",),
    staticmethod: ("__func__",),
    type(cache(int)): ("__wrapped__",),
}


class Fingerprint:
    """Of `roots` and all that they reach.

    `complete` is false if that includes an object whose state cannot be read, so that two equal
    digests need not mean equal code. `jitted` lists numba's functions among it.
    """

    def __init__(self, *roots: object) -> None:
        self.complete = True
        self.jitted: list[Any] = []
        self._words = [sys.version, repr(_LIBRARIES)]
        self._seen: dict[int, tuple[int, object]] = {}
        self._bindings: dict[tuple[int, Any], tuple[Callable, Any, Any, object]] = {}
        self._arrays: list[tuple[np.ndarray, bytes]] = []
        self._containers: list[dict | list] = []
        self._names: set[str] = set()
        self._modules: list[ModuleType] = []
        self._add(roots)
        self._add_attributes()
        self._list_checks()
        self.digest = hashlib.sha256("\n".join(self._words).encode()).hexdigest()[:16]

    def also_watch(self, other: "Fingerprint") -> None:
        """Let :meth:`holds` answer for an `other` that has just been taken. They share most."""
        self._bindings = other._bindings | self._bindings
        self._arrays = list({id(pair[0]): pair for pair in other._arrays + self._arrays}.values())
        self._containers = list(
            {id(it): it for it in other._containers + self._containers}.values()
        )
        self._list_checks()

    def _list_checks(self) -> None:
        self._lengths = list(map(len, self._containers))
        by_getter: dict[Callable, list[list]] = {}
        for get, *binding in self._bindings.values():
            by_getter.setdefault(get, []).append(binding)
        self._columns: Any = [(get, *zip(*each, strict=True)) for get, each in by_getter.items()]

    def holds(self) -> bool:
        """Whether nothing has been replaced since. This is far quicker than a new digest."""
        # The lengths come first, since a list that has shrunk cannot be asked for all its items.
        return (
            list(map(len, self._containers)) == self._lengths
            and all(array.tobytes() == content for array, content in self._arrays)
            and all(all(map(is_, map(get, *asked), seen)) for get, *asked, seen in self._columns)
        )

    def _bound(self, get: Callable, owner: object, key: object) -> Any:
        """``get(owner, key)``, which :meth:`holds` will ask again."""
        value = get(owner, key)
        self._bindings[id(owner), key] = get, owner, key, value
        return value

    def _add(self, item: Any) -> None:
        if isinstance(item, _PLAIN):
            self._words.append(repr(item))
        elif isinstance(item, _TYPES):
            self._words.append(str(item))
        elif isinstance(item, tuple):
            # Whether two equal tuples are one object depends on how their module was loaded.
            self._words.append(f"tuple of {len(item)}")
            for each in (type(item), *item):
                self._add(each)
        elif isinstance(item, CodeType):
            self._names.update(item.co_names, (c for c in item.co_consts if isinstance(c, str)))
            # What a function imports as it runs cannot be seen from here.
            self.complete &= dis.opmap["IMPORT_NAME"] not in item.co_code[::2]
            self._add((item.co_code, item.co_consts, item.co_names, item.co_varnames))
            self._add((item.co_argcount, item.co_kwonlyargcount, item.co_freevars))
        elif isinstance(item, frozenset):
            self._add(tuple(sorted(item, key=repr)))
        elif id(item) in self._seen:
            self._words.append(f"as {self._seen[id(item)][0]}")
        else:
            self._seen[id(item)] = len(self._seen), item  # kept alive, so that no id is used twice
            self._add((type(item).__name__, *self._parts(item)))

    def _add_attributes(self) -> None:
        """Code does not say whose attribute a name is, so each is looked for in every module."""
        count = None
        while count != (count := len(self._bindings)):
            for space in map(vars, self._modules):
                for name in sorted(self._names & space.keys()):
                    if (id(space), name) not in self._bindings and not name.startswith("__"):
                        self._add((name, self._bound(dict.get, space, name)))

    def _parts(self, item: Any) -> tuple:
        if is_jitted(item):
            self.jitted.append(item)
            return item.py_func, tuple(sorted(item.targetoptions.items()))
        if isinstance(item, FunctionType):
            return tuple(self._of_function(item))
        if isinstance(item, type):
            return tuple(self._of_class(item))
        if isinstance(item, ModuleType):
            self._modules += [] if _is_library(item.__name__) else [item]
            return (item.__name__,)
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            self._arrays.append((item, content := item.tobytes()))
            return item.dtype, item.shape, content
        if isinstance(item, dict | list):
            self._containers.append(item)
            keys, get = (item, dict.get) if isinstance(item, dict) else (range(len(item)), getitem)
            return tuple((key, self._bound(get, item, key)) for key in keys)
        for kind, fields in _WRAPPERS.items():
            if isinstance(item, kind):
                return tuple(getattr(item, field) for field in fields)
        if _is_stateless(item):
            return getattr(item, "__module__", None), getattr(item, "__name__", None)
        self.complete = False
        return type(item), getattr(item, "__dict__", None)

    def _of_function(self, function: FunctionType) -> Iterator[object]:
        for cell in function.__closure__ or ():
            yield self._bound(getattr, cell, "cell_contents")
        if _is_library(function.__globals__.get("__name__")):
            yield function.__module__, function.__qualname__
            return
        for name in ("__code__", "__defaults__", "__kwdefaults__", "__dict__"):
            yield self._bound(getattr, function, name)
        for name in dict.fromkeys(_names(function.__code__)):
            if name in function.__globals__ and not name.startswith("__"):
                yield name, self._bound(dict.get, function.__globals__, name)

    def _of_class(self, owner: type) -> Iterator[object]:
        yield owner.__module__, owner.__qualname__
        if not _is_library(owner.__module__):
            yield owner.__bases__
            for name, value in (members := vars(owner)).items():
                # Python keeps notes of its own under such names, and pickling adds one.
                if not name.startswith(("__", "_abc_")) or inspect.isroutine(value):
                    yield name, self._bound(MappingProxyType.get, members, name)


def _is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    return top in _LIBRARIES or top.lstrip("_") in _PURE


def _is_stateless(item: object) -> bool:
    """A library's function that is written in C and tied to no object, or a record's field."""
    if inspect.isbuiltin(item):
        owner = item.__self__
        return _is_library(owner.__name__) if inspect.ismodule(owner) else isinstance(owner, type)
    is_field = inspect.isdatadescriptor(item) and _is_library(type(item).__module__)
    return is_field or isinstance(item, np.ufunc | type(np.where))


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
