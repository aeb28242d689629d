"""What has been proven about how much the later buyers can pay.

Buyers stand in a queue. A *floor* is a least utility of a later buyer: he may not envy an earlier one. A lesson of
buyer i and item j has a ceiling c and floors r, with r_i = 0, and says:

    if each buyer k from i on has a utility of at least t + r_k, then those after i pay at most c - t * their number

It is proven for t = 0. It holds for every t, since more utility for all is just so much off every price.

Invariant: each list of lessons stands in rising order of ceiling, and a lesson's floors include the envy of its own
item.
"""

from typing import NamedTuple

import numpy as np

from solvers.kernels.graph import NONE
from solvers.kernels.jit import helper, inline
from solvers.market.arrays import Ints

_FREE, _FRESH, WORK = range(
    3
)  # the cells of the tally: the first free lesson, the first never used, and floors scanned

_WORK_OF_A_LESSON = 8  # in floors scanned, about
# The first item, of the value 0. It raises no floor, so trying it first leaves lessons that refute most other items.
NOTHING = 0


class Queue(NamedTuple):
    value: Ints  # buyers x items
    size: Ints  # by buyer
    later: Ints  # the total size of the buyers after him


class Lessons(NamedTuple):
    first: Ints  # buyers x items: the head of a list, or NONE
    following: Ints  # by lesson: the next in its list
    ceiling: Ints
    floors: Ints  # lessons x buyers
    tally: Ints


def new_lessons(queue: Queue, capacity: int) -> Lessons:
    """With room for so many, beside the one that nobody comes after the last buyer."""
    first = np.full(queue.value.shape, NONE)
    first[-1] = 0
    return Lessons(
        first=first,
        following=np.full(1 + capacity, NONE),
        ceiling=np.zeros(1 + capacity, np.int64),
        floors=np.zeros((1 + capacity, len(queue.size)), np.int64),
        tally=np.array([NONE, 1, 0]),
    )


@inline
def is_full(lessons: Lessons) -> bool:
    full: bool = lessons.tally[_FREE] == NONE and lessons.tally[_FRESH] == len(lessons.ceiling)
    return full


@inline
def _bound_by(queue: Queue, lessons: Lessons, lesson: int, buyer: int, floors: Ints, enough: int) -> int:
    """What the later buyers pay at most above these floors; or `enough`, if the lesson shows nothing lower."""
    level = floors[buyer]  # the largest t that the floors allow
    bound: int = lessons.ceiling[lesson] - level * queue.later[buyer]
    for other in range(buyer + 1, len(floors)):
        if floors[other] - lessons.floors[lesson, other] < level:
            level = floors[other] - lessons.floors[lesson, other]
            bound = lessons.ceiling[lesson] - level * queue.later[buyer]
            if bound >= enough:
                break
    return min(bound, enough)


@helper
def best_lesson(queue: Queue, lessons: Lessons, buyer: int, item: int, floors: Ints, needed: int) -> tuple[int, int]:
    """The one that gives the lowest bound below what is `needed`, or NONE; and that bound."""
    chosen = NONE
    lowest = needed
    lesson = lessons.first[buyer, item]
    while lesson != NONE and lessons.ceiling[lesson] - floors[buyer] * queue.later[buyer] < lowest:
        lessons.tally[WORK] += _WORK_OF_A_LESSON
        bound = _bound_by(queue, lessons, lesson, buyer, floors, lowest)
        if bound < lowest:
            chosen = lesson
            lowest = bound
        lesson = lessons.following[lesson]
    return chosen, lowest


@inline
def _forget_implied(queue: Queue, lessons: Lessons, buyer: int, lesson: int) -> None:
    """Those after it in its list that it proves as well. The ones before it have lower ceilings."""
    before = lesson
    while lessons.following[before] != NONE:
        other = lessons.following[before]
        ceiling = lessons.ceiling[other]
        if _bound_by(queue, lessons, lesson, buyer, lessons.floors[other], ceiling + 1) <= ceiling:
            lessons.following[before] = lessons.following[other]
            lessons.following[other] = lessons.tally[_FREE]
            lessons.tally[_FREE] = other
        else:
            before = other


@inline
def _vacant(lessons: Lessons) -> int:
    lesson: int = lessons.tally[_FREE]
    if lesson == NONE:
        lesson = lessons.tally[_FRESH]
        lessons.tally[_FRESH] += 1
    else:
        lessons.tally[_FREE] = lessons.following[lesson]
    return lesson


@helper
def add_lesson(queue: Queue, lessons: Lessons, buyer: int, item: int, ceiling: int, floors: Ints) -> None:
    """There must be room for it."""
    lesson = _vacant(lessons)
    lessons.ceiling[lesson] = ceiling
    for other in range(buyer, len(floors)):
        lessons.floors[lesson, other] = floors[other]
    before = NONE
    after = lessons.first[buyer, item]
    while after != NONE and lessons.ceiling[after] < ceiling:
        before = after
        after = lessons.following[after]
    lessons.following[lesson] = after
    if before == NONE:
        lessons.first[buyer, item] = lesson
    else:
        lessons.following[before] = lesson
    _forget_implied(queue, lessons, buyer, lesson)
