"""The study file: the options of ``wakexr run`` as TOML. Its paths start at its own folder."""

import datetime
import json
import os
import tomllib
import zlib
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from wakexr import __version__
from wakexr.cli.options import OPTIONS, is_path
from wakexr.core.errors import InputError

MAX_BYTES = 2**22
_EXPECTED = {
    "text": "text in quotes",
    "path": "a path in quotes",
    "texts": "a list of texts",
    "paths": "a list of paths",
    "box": "four numbers: [west, south, east, north]",
    "span": "two years: [first, last]",
    "number": "a number",
    "count": "a whole number",
    "switch": "true or false",
    "pairs": 'a table such as { name = "value" }',
    "lists": 'a table of lists such as { today = ["Gemini"] }',
    "price": 'a price such as "80 EUR/MWh", or a path in quotes',
}


def read_study(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the study file's path.") from error
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is too large for a study file. Give weather with --weather.")
    try:
        encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        table = tomllib.loads(data.decode(encoding))
    except UnicodeError as error:
        raise InputError(f"{path} is not Unicode text. Save it as UTF-8.") from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in quotes, and a path with backslashes "
            "in single quotes."
        ) from error
    study = {}
    for key, value in table.items():
        name = key.replace("-", "_")
        if name not in OPTIONS:
            close = get_close_matches(name.lower(), OPTIONS, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else "See wakexr run --help."
            raise InputError(f"{path}: '{key}' is not an option. {hint}")
        kind = OPTIONS[name].kind
        if (checked := _checked(kind, value)) is None:
            raise InputError(f"{path}: '{key}' is {value!r}. Give {_EXPECTED[kind]}.")
        study[name] = checked
    return _with_paths(study, lambda text: str(path.parent / os.path.expanduser(text)))


def study_text(study: dict[str, Any], folder: Path) -> str:
    """The TOML for a file in `folder`. Paths inside it are relative, and others absolute."""

    def placed(text: str) -> str:
        path, home = (
            Path(os.path.abspath(os.path.expanduser(text))),
            os.path.abspath(folder.expanduser()),
        )
        return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()

    study = _with_paths(study, placed)
    body = "".join(f"{name} = {_toml(study[name])}\n" for name in OPTIONS if name in study)
    return f"# A study for wakexr {__version__}, to repeat with wakexr run. {_seal(body)}\n{body}"


def is_unedited(path: Path) -> bool:
    """Whether this is a study file just as a run wrote it."""
    with path.open(encoding="utf-8", errors="replace") as file:
        first, body = file.readline(200), file.read(MAX_BYTES)
    if first.startswith("# A study for wakexr 0.1.0."):  # which has no checksum
        return "#" not in body
    return first.startswith("# A study for wakexr") and first.endswith(f"{_seal(body)}\n")


def _seal(body: str) -> str:
    return f"Checksum {zlib.crc32(body.encode(errors='replace')):08x}"


def _checked(kind: str, value: Any) -> Any:
    """`value` as the flag would give it, or None if it is of the wrong kind."""
    if isinstance(value, datetime.date):
        value = value.isoformat()
    if kind == "pairs" and isinstance(value, dict):
        value = {k: v.isoformat() if isinstance(v, datetime.date) else v for k, v in value.items()}
    if kind == "text" and type(value) in (int, float):
        value = str(value)
    if kind in ("texts", "paths") and isinstance(value, str):
        value = [value]
    several = isinstance(value, list)
    fits = {
        "texts": several and all(isinstance(item, str) for item in value),
        "paths": several and bool(value) and all(isinstance(item, str) for item in value),
        "path": isinstance(value, str) and bool(value.strip()),
        "box": several and len(value) == 4 and all(type(item) in (int, float) for item in value),
        "span": several and len(value) == 2 and all(type(item) is int for item in value),
        "number": type(value) in (int, float),
        "count": type(value) is int,
        "switch": isinstance(value, bool),
        "pairs": isinstance(value, dict)
        and all(type(item) in (str, int, float) for item in value.values()),
        "lists": isinstance(value, dict)
        and all(_checked("texts", v) is not None for v in value.values()),
    }
    return value if fits.get(kind, isinstance(value, str)) else None


def _with_paths(study: dict[str, Any], change: Any) -> dict[str, Any]:
    result = dict(study)
    for name, value in study.items():
        if is_path(name, value):
            result[name] = list(map(change, value)) if isinstance(value, list) else change(value)
    return result


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list):
        items = [_toml(item) for item in value]
        if sum(map(len, items)) < 70:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
