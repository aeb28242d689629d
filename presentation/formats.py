"""How shares and guarantees are written in tables."""

import math
from collections.abc import Sequence


def percent(share: float | None) -> str:
    """Write a share as a percentage, but never as 100.0% if it falls short."""
    if share is None or math.isnan(share):
        return "-"
    return f"{min(share, 0.999) if share < 1 - 1e-6 else share:.1%}"


def factor(guarantee: float | None, is_claimed: bool = False) -> str:
    """Write a worst-case factor as the share that it promises, rounded to the safe side, and mark an unproven one."""
    if guarantee is None or math.isnan(guarantee):
        return "none"
    mark = " claimed" if is_claimed else ""
    if guarantee == 1:
        return f"100%{mark}"
    scale = 100 if guarantee < 5 else 10 if guarantee < 100 else 1
    return f"1/{math.ceil(guarantee * scale) / scale:.12g}{mark}"


def titled(method: str, remarks: Sequence[str]) -> str:
    """Return a method's name with what a reader must know of it, as in "pay-as-bid (search; not truthful)"."""
    return f"{method} ({'; '.join(remarks)})" if remarks else method
