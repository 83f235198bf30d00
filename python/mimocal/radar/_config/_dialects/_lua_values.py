"""Lua's values and its pure operations on them. What cannot be worked out is `Unknown`."""

import math
import operator
from collections.abc import Callable, MutableMapping
from dataclasses import dataclass
from itertools import count, takewhile
from typing import Any

Value = Any  # float, str, bool, None for nil, a dict for a table, a function, or Unknown
Table = dict[Value, Value]

_LONGEST_TEXT = 1000  # longer ones are paths and messages, never settings
_LONGEST_NAME = 60
_LONGEST_LIST = 512  # one entry for each chirp
_ANY_KEY = object()  # holds the cause, in a table that was written at an unknown key


@dataclass(frozen=True)
class Unknown:
    """A value that only running the script would tell, and where it comes from."""

    name: str
    line: int


@dataclass(frozen=True, eq=False)
class Pairs:
    """What `pairs` and `ipairs` give to a loop."""

    pairs: list[list[Value]]


def is_true(value: Value) -> bool:
    return value is not None and value is not False


def _number(value: Value) -> float:
    if isinstance(value, str) and value.strip().lower().startswith("0x"):
        return float.fromhex(value)
    if isinstance(value, bool):
        raise TypeError("a boolean is no number")
    return float(value)


def look_up(table: Value, key: Value, otherwise: Unknown) -> Value:
    """Of a name that the script never set, such as `math`, a field is named `math.floor`."""
    if isinstance(table, Unknown) and isinstance(key, str):
        return Unknown(f"{table.name}.{key}"[:_LONGEST_NAME], otherwise.line)
    if not isinstance(table, dict) or isinstance(key, Unknown | dict):
        return otherwise
    return table.get(key, table.get(_ANY_KEY))


def store(table: Table, key: Value, value: Value) -> None:
    if isinstance(key, Unknown):
        forget(table, key)
        table[_ANY_KEY] = key
    elif not isinstance(key, dict):
        table[key] = value


def forget(table: MutableMapping[Value, Value], cause: Unknown) -> None:
    """Any of the table's data may have been changed."""
    data = (float, str, bool, dict)
    table.update({key: cause for key, value in table.items() if isinstance(value, data)})


def apply(
    name: str, values: list[Value], otherwise: Unknown, condition: Unknown | None = None
) -> list[Value]:
    """The results of an operator, or of a function of Lua's library called under `condition`."""
    if name not in _PURE:
        if name.startswith("table.") and values and isinstance(table := values[0], dict):
            if name == "table.insert" and len(values) == 2 and not condition:
                last = apply("#", [table], otherwise)
                store(table, apply("+", [*last, 1.0], otherwise)[0], values[1])
            elif name != "table.concat":
                store(table, otherwise, None)
        return [otherwise]
    if unknown := next((value for value in values if isinstance(value, Unknown)), None):
        return [unknown]
    try:
        result = _PURE[name](*values)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError):
        return [otherwise]
    return result if isinstance(result, list) else [result]


def _numeric(function: Callable[..., float]) -> Callable[..., float]:
    return lambda *values: float(function(*map(_number, values)))


def _bitwise(function: Callable[[int, int], int]) -> Callable[..., float]:
    return _numeric(lambda a, b: function(int(a), int(b)))


def _equal(a: Value, b: Value) -> bool:
    return a is b or (type(a) is type(b) and not isinstance(a, dict) and a == b)


def _text(*values: Value) -> str:
    text = "".join(value if isinstance(value, str) else f"{value:.14g}" for value in values)
    if len(text) > _LONGEST_TEXT:
        raise ValueError("too long to matter")
    return text


def _items(table: Table) -> list[Value]:
    """The values at 1, 2, 3 and so on, up to the first gap."""
    if _ANY_KEY in table or len(table) > _LONGEST_LIST:
        raise ValueError("the table's length is not known")
    return list(takewhile(lambda value: value is not None, map(table.get, count(1))))


def _length(value: Table | str) -> float:
    return float(len(value if isinstance(value, str) else _items(value)))


def _listed_pairs(table: Table) -> Pairs:
    return Pairs([[float(key), value] for key, value in enumerate(_items(table), 1)])


def _all_pairs(table: Table) -> Pairs:
    _items(table)
    return Pairs([[key, value] for key, value in table.items() if value is not None])


_PURE: dict[str, Callable[..., Value]] = {
    "+": _numeric(operator.add),
    "-": _numeric(lambda a, b=None: -a if b is None else a - b),
    "*": _numeric(operator.mul),
    "/": _numeric(operator.truediv),
    "//": _numeric(operator.floordiv),
    "%": _numeric(operator.mod),
    "^": _numeric(math.pow),
    "&": _bitwise(operator.and_),
    "|": _bitwise(operator.or_),
    "<<": _numeric(lambda a, b: a * 2.0**b // 1),
    ">>": _numeric(lambda a, b: a // 2.0**b),
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": _equal,
    "~=": lambda a, b: not _equal(a, b),
    "not": lambda a: not is_true(a),
    "..": _text,
    "#": _length,
    "tonumber": _number,
    "tostring": _text,
    "assert": lambda *values: list(values),
    "ipairs": _listed_pairs,
    "pairs": _all_pairs,
    "unpack": _items,
    "table.unpack": _items,
    "table.getn": _length,
    "math.abs": _numeric(abs),
    "math.ceil": _numeric(math.ceil),
    "math.floor": _numeric(math.floor),
    "math.fmod": _numeric(math.fmod),
    "math.max": _numeric(lambda *values: max(values)),
    "math.min": _numeric(lambda *values: min(values)),
    "math.pow": _numeric(math.pow),
    "math.sqrt": _numeric(math.sqrt),
}
