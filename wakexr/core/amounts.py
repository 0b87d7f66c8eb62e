"""Telling a written amount from a file's name, without the cost of loading pint."""

import math
import re

_AMOUNT = re.compile(
    r"\s*(?P<ahead>[€£$¥]|[A-Z]{3} )?\s*"
    r"(?P<number>[-+]?[.,]?\d(?:[\d.,'’_\s]*\d)?\.?(?:e[-+]?\d+)?)"
    r"(?P<unit>[^.\d,][^.]*|)"
)
_GROUPED = r"[-+]?[1-9]\d{0,2}"


def amount(text: str) -> tuple[float, str] | None:
    """The number and unit of a text like ``80 EUR/MWh``. A name with a suffix is none.

    The number is NaN if it can be read in two ways.

    >>> amount("12,000 JPY/MWh"), amount("€80,5/MWh"), amount("8,125 ct/kWh"), amount("2023.csv")
    ((12000.0, 'JPY/MWh'), (80.5, '€/MWh'), (nan, 'ct/kWh'), None)
    """
    match = _AMOUNT.fullmatch(text.replace("\u2212", "-"))
    if not match or match["number"].endswith(".") and match["unit"][:1].isalpha():
        return None
    unit = (match["ahead"] or "").strip() + match["unit"].strip()
    return _number(re.sub(r"(?<=\d)['’_\s](?=\d{3}(?!\d))", "", match["number"])), unit


def _number(text: str) -> float:
    if re.fullmatch(rf"{_GROUPED},\d{{3}}", text) and not text.endswith("00"):
        return math.nan
    if re.fullmatch(rf"{_GROUPED}(,\d{{3}})+(\.\d*)?", text):
        text = text.replace(",", "")
    elif re.fullmatch(rf"{_GROUPED}(\.\d{{3}})+(,\d*|\.\d{{3}})", text):
        text = text.replace(".", "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan
