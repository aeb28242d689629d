"""Sellers who answer offers one at a time, in place of sealed bids."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from solvers.runtime.errors import InputError

Accepts = Callable[[str, Fraction], bool]


class LiveBid:
    """A bid that is known only through `bid <= offer`. Nothing is asked that earlier answers settle."""

    def __init__(self, item: str, accepts: Accepts) -> None:
        self._item = item
        self._accepts = accepts
        self._accepted: Fraction | None = None
        self._refused: Fraction | None = None

    def __le__(self, offer: Fraction) -> bool:
        if self._accepted is not None and offer >= self._accepted:
            return True
        if self._refused is not None and offer <= self._refused:
            return False
        answer = self._accepts(self._item, offer)
        if not isinstance(answer, bool | np.bool_):
            raise InputError(f"the answer for {self._item!r} must be True or False, not {answer!r}")
        if answer:
            self._accepted = offer
        else:
            self._refused = offer
        return bool(answer)
