"""Explanations of an outcome, one line a quote: why it won or lost, and why it is paid that amount."""

from fractions import Fraction

from mechanism.auction import Branch
from solvers.market.money import money_text


def explain(branch: Branch, quotes: int) -> list[str]:
    accepted: dict[int, Fraction] = {}
    refused: dict[int, Fraction] = {}
    for quote, offer, stays in branch.transcript:
        (accepted if stays else refused)[quote] = offer

    def line(quote: int) -> str:
        if quote in branch.payments:
            paid = branch.payments[quote]
            units = branch.bought(quote)
            each = f" for {units} units, at {money_text(paid / units)} each" if units > 1 else ""
            return f"won, and is paid {money_text(paid)}{each}: {branch.paid_because}"
        if quote in branch.remarks:
            return f"lost: {branch.remarks[quote]}"
        if quote in refused:
            before = f", having accepted {money_text(accepted[quote])} before" if quote in accepted else ""
            return f"lost: refused the offer of {money_text(refused[quote])}{before}"
        if quote in accepted:
            return f"lost: accepted {money_text(accepted[quote])}, but {branch.passed_because}"
        return f"lost with no offer: {branch.passed_because}"

    return [line(quote) for quote in range(quotes)]
