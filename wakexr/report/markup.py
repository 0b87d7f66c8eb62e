"""A document as HTML. Text is escaped here and nowhere else: only :class:`Html` passes as it is."""

import base64
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from wakexr.report.document import Block, Column, Document, Heading, Picture, Table, Text, number
from wakexr.report.figures import png

_ROWS_ON_A_PAGE = 36


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    inner = "".join(part if isinstance(part, Html) else escape(part) for part in content)
    pairs = "".join(
        f' {k.rstrip("_")}="{escape(value)}"' for k, value in attributes.items() if value
    )
    return Html(
        f"<{name}{pairs}>" + ("" if name in ("img", "meta") else f"{inner}</{name}>") + "\n"
    )


def html(document: Document) -> str:
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", document.title),
        tag("style", Html(files(__package__).joinpath("style.css").read_text("utf-8"))),
    )
    top = [tag("p", document.kind, class_="kind")] if document.kind else []
    top += [tag("h1", document.heading), tag("p", document.subtitle)]
    if signed := [tag("div", tag("dt", k), tag("dd", v)) for k, v in document.title_block]:
        top.append(tag("dl", *signed, class_="signed"))
    header = tag("header", *top)
    body = tag("body", header, tag("main", *map(_block, document.blocks)))
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}"


def _block(block: Block) -> str:
    match block:
        case Heading(text, level, look):
            return tag(f"h{level}", text, class_=look)
        case Text(text, look, lead):
            return tag("p", *([tag("strong", lead)] if lead else []), text, class_=look)
        case Picture(draw, ds, alt, size, polar):
            data = base64.b64encode(png(draw, ds, size, polar=polar)).decode()
            return tag(
                "img", alt=alt, style=f"--height:{size[1]:g}in", src=f"data:image/png;base64,{data}"
            )
        case Table():
            return _table(block)
    return tag("div", *map(_block, block), class_="pair")


def _table(table: Table) -> str:
    if "unshown" in table.look:
        return ""
    if "list" in table.look:
        return tag("ul", *(tag("li", line) for line in table.columns[0].values), class_="soft")
    if "tiles" in table.look:
        return tag("dl", *map(_tile, table.columns), class_="answer")
    columns, rows = table.columns, table.rows
    kinds = ["" if column.digits is None else "n" for column in columns]
    shades = _shades(table)
    body = (
        tag(
            "tr",
            tag("th", str(row[0]), scope="row"),
            *(
                tag("td", _cell(row[j], columns[j]), class_=kinds[j], style=shades.get((i, j), ""))
                for j in range(1, len(row))
            ),
        )
        for i, row in enumerate(rows)
    )
    caption = [tag("p", table.caption, class_="caption")] if table.caption else []
    look = table.look + " wide" * (len(columns) > 9 and "shaded" not in table.look)
    grid = tag(
        "table",
        tag("thead", tag("tr", *map(_header, columns))),
        tag("tbody", *body),
        class_=look.strip(),
    )
    note = [tag("p", table.note, class_="soft")] if table.note else []
    whole = "whole" if len(rows) <= _ROWS_ON_A_PAGE else ""
    return tag("div", *caption, tag("div", grid, class_="scroll"), *note, class_=whole)


def _header(column: Column) -> Html:
    """A column of labels is kept wide enough for a name of usual length."""
    if column.digits is not None:
        return tag("th", column.header, scope="col", class_="n")
    width = min(0.58 * max(len(str(value)) for value in ["", *column.values]) + 1.5, 16)
    return tag("th", column.header, scope="col", style=f"min-width:{width:.1f}em")


def _cell(value: Any, column: Column) -> str:
    return str(value) if column.digits is None else number(value, column.digits)


def _tile(column: Column) -> Html:
    value = _cell(column.values[0], column) + " " * (column.unit not in ("", "%"))
    unit = tag("small", column.unit) if " " in column.unit else column.unit
    return tag("div", tag("dt", column.name), tag("dd", value, unit))


def _shades(table: Table) -> dict[tuple[int, int], str]:
    """The background of each cell by row and column, if the table is shaded."""
    if "shaded" not in table.look:
        return {}
    values = np.array([row[1:] for row in table.rows], dtype=float)
    known = values[np.isfinite(values)]
    return {
        (i, j + 1): f"background:rgb(61 111 158/{0.5 * (v - known.min()) / np.ptp(known):.2f})"
        for (i, j), v in np.ndenumerate(values)
        if np.isfinite(v) and np.ptp(known)
    }
