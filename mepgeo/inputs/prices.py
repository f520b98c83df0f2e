"""Prices as people write them, with a currency and with thousands."""

import re
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..errors import InputError
from ..gis.layer import Layer
from ..gis.text import values
from ..util.arrays import Floats
from ..util.messages import quoted

_CODES = "eur|euros?|usd|gbp|chf|cad|aud|nzd|sek|nok|dkk|pln|czk|jpy|cny|inr|brl|mxn|zar|kr|zł|kč"
_CURRENCY = re.compile(rf"(?:r|us|a|c)?\$|[€£¥₹]|(?<![a-z])(?:{_CODES})(?![a-z])\.?")
_SYMBOLS = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£"}
_EACH = re.compile(r"(?:/|per|a) *m(?:etre|eter)?$|each$|[.,]-+$")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"\d+([.,])\d\d?|0([.,])\d+|[\d.,]+\d{3}([.,])\d\d?")


def is_price_heading(heading: str) -> bool:
    """Such as "Price", "Unit price (EUR)" or "cost"."""
    bare = _CURRENCY.sub("", values.tidy(heading).replace("_", " "))
    return bool(re.fullmatch(r"(unit )?(price|cost)( in)?[ ()\[\]]*", bare))


def prices_in(layer: Layer, column: str) -> Floats:
    """NaN where there is none."""
    texts = list(map(values.tidy, layer.table[column]))
    named = {_SYMBOLS.get(it, it) for text in texts for it in _CURRENCY.findall(text)}
    if len(named) > 1:
        raise InputError(
            f"{layer.subject()}: its prices are in {quoted(sorted(named))}. Give all in one "
            "currency, which is that of the budget."
        )
    cells = (_bare(cell) for cell in layer.table.to_numpy(object).ravel() if isinstance(cell, str))
    marks = {found[found.lastindex or 0] for found in map(_DECIMAL.fullmatch, cells) if found}
    mark = marks.pop() if len(marks) == 1 else ""
    return np.array(values.parsed(layer, column, partial(_price, mark=mark)), float)


def _bare(cell: Any) -> str:
    return _EACH.sub("", _CURRENCY.sub("", values.tidy(cell)).strip()).strip()


def _price(cell: Any, mark: str) -> float:
    """Money has no third decimal, so 1.200 is never taken for 1.2."""
    if isinstance(cell, Real):
        return float(cell)
    if (found := _THOUSANDS.fullmatch(text := _bare(cell))) and mark in ("", found[1]):
        whole, fraction = text.split(found[1])
        raise ValueError(
            f"could be a decimal or thousands. Write {whole}{fraction} or "
            f"{whole}{found[1]}{fraction[:2]}"
        )
    return values.number(text.replace(found[1], "") if found else text.replace("%", "?"))
