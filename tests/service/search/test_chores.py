"""Work that one thread of the search hands out."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from pitplan_service.search.chores import Chores


def test_a_thread_with_no_help_does_them_all_in_order():
    chores = Chores()
    assert chores.map(lambda number: 2 * number, range(4)) == [0, 2, 4, 6]
    assert not chores.do_one()


def test_an_error_in_a_helpers_chore_reaches_the_thread_that_asked():
    chores, has_begun, was_helped = Chores(), threading.Event(), threading.Event()

    def work(is_first):
        if not is_first:
            raise ValueError("too deep")
        has_begun.set()
        assert was_helped.wait(60)

    with ThreadPoolExecutor(1) as pool:
        asking = pool.submit(chores.map, work, [True, False])
        assert has_begun.wait(60) and chores.do_one()
        was_helped.set()
        with pytest.raises(ValueError, match="too deep"):
            asking.result()
