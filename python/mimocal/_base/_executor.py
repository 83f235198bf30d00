"""Mapping a function over work, here or on any `concurrent.futures.Executor`."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def ordered_map(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    executor: Executor | None = None,
    *,
    in_flight: int = 64,
) -> Generator[_Result, None, None]:
    """Yield `function(item)` for each item, in the items' order.

    Unlike `Executor.map`, this draws items only as results are taken, so at most `in_flight`
    of them wait in memory. An error, Ctrl-C or closing the generator cancels those.
    The executor is left open.
    """
    if executor is None:
        return (function(item) for item in items)
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as ThreadPoolExecutor(4) "
            f"or a Dask client's get_executor(), not {executor!r}"
        )
    return _map_on(executor, function, items, in_flight)


def _map_on(
    executor: Executor, function: Callable[[_Item], _Result], items: Iterable[_Item], in_flight: int
) -> Generator[_Result, None, None]:
    pending: deque[Future[_Result]] = deque()

    def oldest() -> _Result:
        result = pending[0].result()  # stays listed while we wait, so that it is cancelled too
        pending.popleft()
        return result

    try:
        for item in items:
            pending.append(executor.submit(function, item))
            if len(pending) >= in_flight:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        for future in pending:
            future.cancel()
