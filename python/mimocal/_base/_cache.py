"""A bounded memory for what is derived from an immutable object."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_T = TypeVar("_T")
_MOST_CACHED = 64  # more than a program alternates between; a sweep must not fill the memory


def remembered(cache: dict[Any, Any], key: Hashable, make: Callable[[], _T]) -> _T:
    value: _T | None = cache.get(key)
    if value is None:
        value = make()
        if len(cache) >= _MOST_CACHED:
            cache.clear()
        cache[key] = value
    return value
