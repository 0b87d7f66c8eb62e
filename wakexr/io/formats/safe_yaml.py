"""YAML as plain data, with windIO's ``!include``, within limits. No tag can run code."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import yaml

from wakexr.core.errors import InputError, warn
from wakexr.io import limits
from wakexr.io.formats.netcdf import open_arrays
from wakexr.io.formats.text import decode
from wakexr.io.refusals import refusing

_Base: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAG = "tag:yaml.org,2002:"
_SMALLER = "Simplify the file, or put long series in netCDF."


class _Loader(_Base):
    """YAML 1.2's scalars, which windIO uses: 1e6 is a number; NO, 007 and dates stay text."""

    yaml_implicit_resolvers: dict = {}


for _name, _pattern, _first in (
    ("null", r"~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?(0|[1-9][0-9]{0,30})", "-+0123456789"),
    (
        "float",
        r"[-+]?((\.[0-9]+|[0-9]+\.[0-9]*)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+"
        r"|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
        "-+.0123456789",
    ),
    ("merge", "<<", "<"),
):
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), list(_first))


@dataclass
class _Budget:
    """What one file and its includes have used so far."""

    skip: frozenset[str]
    files: list[Path] = field(default_factory=list)
    size: int = 0
    values: int = 0
    broken: bool = False
    """Whether a guard has refused something, which ends the reading wherever it stands."""

    def check(self, count: int, limit: int, what: str, source: object) -> None:
        self.broken |= count > limit
        limits.check_limit(count, limit, what, source, _SMALLER)


class _Unread:
    """Stands for an include that failed. Any use, even ``isinstance``, raises that error."""

    def __init__(self, error: InputError) -> None:
        self.error = error

    def _refuse(self, *_: Any) -> NoReturn:
        raise object.__getattribute__(self, "error")

    __getattribute__ = __getitem__ = __iter__ = __len__ = __bool__ = _refuse
    __str__ = __float__ = __eq__ = __hash__ = _refuse


def load_yaml(path: Path, *, skip: frozenset[str] = frozenset()) -> Any:
    """A YAML or JSON file as dicts, lists and scalars. Keys in `skip` are left unread.

    ``!include`` takes a YAML or netCDF file, relative to the including one. A netCDF file
    becomes a lazily read Dataset. An include that is missing or unreadable is refused only when
    its value is used.
    """
    return _load(Path(path), (), _Budget(skip))


def parse_yaml(content: bytes, name: str) -> Any:
    """YAML that is not a file on disk, and so can include nothing."""
    return _parse(content, name, (), _Budget(frozenset()))


def _load(path: Path, chain: tuple[Path, ...], budget: _Budget) -> Any:
    content = limits.read_bytes(path, limits.MAX_YAML_BYTES)
    budget.size += len(content)
    budget.check(budget.size, limits.MAX_YAML_BYTES, "bytes with includes", path)
    return _parse(content, str(path), (*chain, path), budget)


def _parse(content: bytes, name: str, chain: tuple[Path, ...], budget: _Budget) -> Any:
    text, assumed = decode(content, name)
    if assumed:
        warn(f"{name} is not UTF-8, so it is read as Windows-1252. Check the names in it.")

    class Loader(_Loader):
        def construct_mapping(self, node: Any, deep: bool = False) -> dict:
            if isinstance(node, yaml.MappingNode):
                _check_entries(node, name)
                node.value = [pair for pair in node.value if str(pair[0].value) not in budget.skip]
            return super().construct_mapping(node, deep)

    def include(loader: Any, node: Any) -> Iterator[Any]:
        place = f"{name}, line {node.start_mark.line + 1}"
        try:
            if not isinstance(node, yaml.ScalarNode):
                raise InputError(f"{place}: !include takes the name of one file. Correct it.")
            value = _include(loader.construct_scalar(node), place, chain, budget)
        except InputError as error:
            if budget.broken:
                raise
            value = _Unread(error)
        yield value  # PyYAML would look at a value that is returned

    def invalid(error: Exception) -> str:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        cause = getattr(error, "problem", None) or error
        return f"{place}: not valid YAML ({cause}). Correct the file."

    Loader.add_constructor("!include", include)
    with refusing(invalid, yaml.YAMLError, ValueError, KeyError, AttributeError):
        _measure(text, name, budget)
        return yaml.load(text, Loader)


def _check_entries(node: Any, name: str) -> None:
    """Refuse unclear keys, and keep names text: a farm named 1.10 is not the number 1.1."""
    seen = set()
    for entry, value in node.value:
        place = f"{name}, line {entry.start_mark.line + 1}"
        if not isinstance(entry, yaml.ScalarNode):
            raise InputError(f"{place}: a key is not plain text. Correct the file.")
        if entry.value in seen and entry.value != "<<":
            raise InputError(f"{place}: the key {entry.value!r} stands twice. Remove one.")
        seen.add(entry.value)
        if entry.value in ("name", "turbine_identifiers"):
            for item in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if item.tag in (_TAG + "float", _TAG + "bool"):
                    item.tag = _TAG + "str"


def _measure(text: str, name: str, budget: _Budget) -> None:
    """Check the nesting and the size, with aliases expanded, before anything is built."""
    sizes: dict[str, int] = {}
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, budget.values))
            budget.values += 1
            budget.check(len(opened), limits.MAX_YAML_DEPTH, "nested levels", name)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            if anchor:
                sizes[anchor] = budget.values - start
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"{name}: the alias *{event.anchor} contains itself. Remove it.")
            budget.values += sizes.get(str(event.anchor), 1)
        else:
            budget.values += 1
        budget.check(budget.values, limits.MAX_YAML_VALUES, "values with aliases expanded", name)


def _include(target: str, place: str, chain: tuple[Path, ...], budget: _Budget) -> Any:
    if not chain:
        raise InputError(f"{place}: !include does not work inside an archive. Unpack it first.")
    path = chain[-1].parent / target.replace("\\", "/")
    if "://" in target or path.suffix.lower() not in (".yaml", ".yml", ".nc"):
        raise InputError(
            f"{place}: !include takes a local .yaml, .yml or .nc file, not {target!r}."
        )
    if not os.path.isfile(path):
        raise InputError(f"{place}: the included file {path} does not exist. Correct the path.")
    if any(path.samefile(parent) for parent in chain):
        budget.broken = True
        raise InputError(f"{place}: {target} includes itself. Break the circle.")
    budget.files.append(path)
    budget.check(len(budget.files), limits.MAX_INCLUDES, "includes", place)
    budget.check(len(chain), limits.MAX_INCLUDE_DEPTH, "nested includes", place)
    if path.suffix.lower() != ".nc":
        return _load(path, chain, budget)
    return open_arrays(path, f"{place}: {path}")


def entry(parent: Any, name: str, source: str) -> Any:
    if not isinstance(parent, dict) or parent.get(name) is None:
        raise InputError(f"{source} has no '{name}', which its format requires there. Add it.")
    return parent[name]


def numbers_at(parent: Any, name: str, source: str) -> np.ndarray:
    message = f"{source}: '{name}' must hold numbers only. Correct it."
    with refusing(message, TypeError, ValueError, OverflowError):
        values = np.atleast_1d(np.array(entry(parent, name, source), dtype=float))
        if values.ndim != 1 or not values.size or not (np.abs(values) < 1e30).all():
            raise ValueError(name)
    return values


def number_at(parent: dict, name: str, source: str, default: float | None = None) -> float:
    if default is not None and parent.get(name) is None:
        return default
    values = numbers_at(parent, name, source)
    if values.size != 1 or values[0] < 0:
        raise InputError(f"{source}: '{name}' must be one positive number. Correct it.")
    return float(values[0])
