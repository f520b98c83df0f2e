"""Choosing sensors by their attributes, in the words of a QGIS filter. No code is evaluated.

    filter = both {OR both};  both = single {AND single}
    single = NOT single | "(" filter ")" | attribute test
    test   = (= | != | < | <= | > | >=) value | IS [NOT] NULL
           | [NOT] (IN "(" value {"," value} ")" | BETWEEN value AND value | LIKE text | ILIKE text)

A truth is an array of pandas' nullable booleans, which treat NULL as SQL does.
"""

from __future__ import annotations

import fnmatch
import operator
import re
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ...errors import InputError
from ...gis.layer import Layer, merged, plain
from ...gis.text import values
from ...util.messages import listing, quoted, warn

Value = str | float | bool
Truth = Any

_TOKEN = re.compile(
    r"""(?P<text>'(?:[^']|'')*'|‘[^’]*’)
      | (?P<name>"(?:[^"]|"")*"|“[^”]*”)
      | (?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?!\w))
      | (?P<word>\$?\w[\w:]*)
      | (?P<sign>[<>!=]=|<>|\S)""",
    re.VERBOSE,
)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_WILDCARDS = {"%": "*", "_": "?", "*": "[*]", "?": "[?]", "[": "[[]"}
_IDS = ("fid", "$id")
_DEEPEST = 50


def filtered(layer: Layer, text: str) -> Layer:
    """The features for which the filter is true."""
    truth = _Filter(layer, text).whole()
    if (unknown := truth.isna()).any():
        warn(
            f"{layer.subject(unknown)}: left out by the filter, because an attribute that it tests "
            "is empty. To keep such sensors, add OR and that attribute IS NULL."
        )
    kept = truth.to_numpy(dtype=bool, na_value=False)
    if not kept.any():
        raise InputError(f"{layer.subject()}: no sensor passes the filter {text}. Widen it.")
    return layer[kept]


def filtered_together(layers: list[Layer], text: str) -> list[Layer]:
    """Several layers under one filter. An attribute that one of them lacks is empty there."""
    whole = merged(layers, [layer.name or "layer" for layer in layers])
    if len(layers) == 1:
        return [filtered(whole, text)]
    kept = whole.table.index.isin(filtered(whole, text).table.index)
    shares = np.split(kept, np.cumsum(list(map(len, layers)))[:-1])
    return [layer[rows] for layer, rows in zip(layers, shares, strict=True)]


class _Filter:
    def __init__(self, layer: Layer, text: str) -> None:
        self._layer, self._text = layer, text
        self._tokens = [(str(match.lastgroup), match[0]) for match in _TOKEN.finditer(text)]
        self._tokens = [("end", ""), *reversed(self._tokens)]

    def whole(self) -> Truth:
        truth = self._either(0)
        if self._tokens[-1][0] != "end":
            self._fail("AND or OR")
        return truth

    def _either(self, depth: int) -> Truth:
        truth = self._both(depth)
        while self._take("or"):
            truth = truth | self._both(depth)
        return truth

    def _both(self, depth: int) -> Truth:
        truth = self._single(depth)
        while self._take("and"):
            truth = truth & self._single(depth)
        return truth

    def _single(self, depth: int) -> Truth:
        if depth > _DEEPEST:
            self._fail("fewer brackets")
        if self._take("not"):
            return ~self._single(depth + 1)
        if self._take("("):
            truth = self._either(depth + 1)
            self._need(")")
            return truth
        return self._test(*self._attribute())

    def _test(self, layer: Layer, column: str) -> Truth:
        if sign := self._take("=", "==", "!=", "<>"):
            truth = _among(layer, column, [self._value()])
            return ~truth if sign in ("!=", "<>") else truth
        if sign := self._take(*_ORDERS):
            return _ORDERS[sign](*_comparable(layer, column, self._value()))
        if self._take("is"):
            negated = self._take("not")
            self._need("null")
            truth = pd.array(_texts(layer, column).isna(), dtype="boolean")
        else:
            negated = self._take("not")
            truth = self._range(layer, column)
        return ~truth if negated else truth

    def _range(self, layer: Layer, column: str) -> Truth:
        if self._take("in"):
            closing = "]" if self._need("(", "[") == "[" else ")"
            listed = [self._value()]
            while self._take(","):
                listed.append(self._value())
            self._need(closing)
            return _among(layer, column, listed)
        if self._take("between"):
            above = operator.ge(*_comparable(layer, column, self._value()))
            self._need("and")
            return above & operator.le(*_comparable(layer, column, self._value()))
        if not (like := self._take("like", "ilike")):
            self._fail("a test such as =, <, IN, BETWEEN, LIKE or IS NULL")
        if self._tokens[-1][0] != "text":
            self._fail("a pattern in single quotes")
        pattern = fnmatch.translate("".join(_WILDCARDS.get(c, c) for c in str(self._value())))
        fits = re.compile(pattern, re.IGNORECASE if like == "ilike" else 0).match
        found = [None if text is pd.NA else bool(fits(text)) for text in _texts(layer, column)]
        if not any(found):
            warn(f"{layer.subject()}: no sensor's {column} fits the filter's pattern.")
        return pd.array(found, dtype="boolean")

    def _attribute(self) -> tuple[Layer, str]:
        if self._tokens[-1][0] not in ("name", "word"):
            self._fail("an attribute's name")
        kind, name = self._tokens.pop()
        name, layer = _unquoted(name) if kind == "name" else name, self._layer
        if column := layer.column(name):
            return layer, column
        if plain(name) not in _IDS:
            raise InputError(
                f"{layer.subject()} has no attribute {name!r} to filter by. Its attributes are "
                f"{quoted(dict.fromkeys(['fid', *layer.table.columns]))}."
            )
        ids = pd.DataFrame({name: layer.table.index}, index=layer.table.index)
        return Layer(layer.role, layer.geometry, ids, name=layer.name), name

    def _value(self) -> Value:
        if word := self._take("true", "false"):
            return word == "true"
        if self._tokens[-1][0] not in ("text", "name", "number"):
            self._fail("a number, or text in single quotes,")
        kind, token = self._tokens.pop()
        if kind == "name" and self._layer.column(_unquoted(token)):
            self._tokens.append((kind, token))
            self._fail("a value, and not a second attribute,")
        return float(token) if kind == "number" else _unquoted(token)

    def _take(self, *words: str) -> str:
        """Pass the next token if it is one of these, and return it."""
        return self._tokens.pop()[1].lower() if self._tokens[-1][1].lower() in words else ""

    def _need(self, *words: str) -> str:
        return self._take(*words) or self._fail(words[0].upper())

    def _fail(self, wanted: str) -> NoReturn:
        place = f"where it has {self._tokens[-1][1]}" if len(self._tokens) > 1 else "at its end"
        raise InputError(
            f"The filter {self._text} needs {wanted} {place}. Write one such as "
            "kind = 'dome' AND fid NOT IN (3, 7)."
        )


def _unquoted(token: str) -> str:
    return token[1:-1].replace(token[0] * 2, token[0])


def _texts(layer: Layer, column: str) -> Any:
    """Not as pyarrow's strings, whose comparisons do not combine with nullable booleans."""
    return layer.table[column].astype("string[python]").str.strip().replace("", pd.NA).array


def _comparable(layer: Layer, column: str, value: Value) -> tuple[Any, Value]:
    """An attribute and a value, both as numbers, as text or as switches."""
    if isinstance(value, bool):
        return pd.array(values.parsed(layer, column, values.switch), dtype="boolean"), value
    if isinstance(value, str):
        if layer.table[column].dtype.kind not in "iuf":
            return _texts(layer, column), value.strip()
        try:
            value = float(value)
        except ValueError:
            raise InputError(
                f"{layer.subject()}: {column} holds numbers, so the filter cannot compare it with "
                f"{value!r}."
            ) from None
    if layer.table[column].dtype == "float32":  # stored 0.1 must equal a typed 0.1
        return pd.array(layer.table[column].astype(str).astype(float), dtype="Float64"), value
    return pd.array(values.numbers(layer, column), dtype="Float64"), value


def _among(layer: Layer, column: str, listed: list[Value]) -> Truth:
    """A value that no sensor has is most likely mistyped, and would switch nothing off."""
    truth, absent = pd.array([False] * len(layer), dtype="boolean"), []
    for value in listed:
        equal = operator.eq(*_comparable(layer, column, value))
        truth = truth | equal
        if not equal.any():
            absent.append(f"{value:.15g}" if isinstance(value, float) else repr(value))
    if absent:
        warn(
            f"{layer.subject()}: no sensor has the filter's {column} {listing(absent, last='or')}."
        )
    return truth
