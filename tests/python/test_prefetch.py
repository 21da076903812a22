from threading import Event

import pytest

from blobboards._cli.prefetch import one_ahead


def test_the_next_item_is_made_while_this_one_is_in_use_and_no_more():
    made = [Event() for _ in range(4)]

    def items():
        for index, event in enumerate(made):
            event.set()
            yield index

    ahead = one_ahead(items())
    assert next(ahead) == 0 and made[1].wait(60) and not made[2].is_set()
    assert list(ahead) == [1, 2, 3]


def test_an_error_comes_in_its_turn():
    ahead = one_ahead(1 / number for number in (1, 0))
    assert next(ahead) == 1
    with pytest.raises(ZeroDivisionError):
        next(ahead)
