import itertools
import threading
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import pytest

from mimocal._base._executor import ordered_map


class Stalled(Executor):
    """Fails its first task and never starts the others."""

    def __init__(self):
        self.futures = []

    def submit(self, function, item):
        self.futures.append(Future())
        if len(self.futures) == 1:
            self.futures[0].set_exception(OSError("lost"))
        return self.futures[-1]


def test_results_keep_their_order_when_work_ends_out_of_order():
    last_is_done = threading.Event()

    def square(n):
        if n == 0:
            assert last_is_done.wait(60)
        if n == 4:
            last_is_done.set()
        return n * n

    with ThreadPoolExecutor(2) as pool:
        assert list(ordered_map(square, range(5), pool)) == [0, 1, 4, 9, 16]


@pytest.mark.parametrize("threads", [0, 2])
def test_items_are_drawn_only_as_results_are_taken(threads):
    items = itertools.count()
    with ThreadPoolExecutor(2) as pool:
        results = ordered_map(str, items, pool if threads else None, in_flight=4)
        assert list(itertools.islice(results, 3)) == ["0", "1", "2"]
    assert next(items) <= 3 + 4


def test_an_error_cancels_the_waiting_work():
    executor = Stalled()
    with pytest.raises(OSError, match="lost"):
        list(ordered_map(str, range(100), executor, in_flight=5))
    assert [future.cancelled() for future in executor.futures] == [False] + [True] * 4


@pytest.mark.parametrize("executor", [4, ThreadPoolExecutor])
def test_something_else_than_an_executor_is_refused(executor):
    with pytest.raises(TypeError, match="executor must be"):
        ordered_map(str, [], executor)
