"""The command `auction`: begin one, or take a round's answers and go on."""

import json
import sys
from typing import Any

from dealerkit.api.auction import RESULTS, HeldAuction, open_auction, start_auction
from dealerkit.files.auctions.sheets import Offer, answer_of
from dealerkit.files.writing.targets import json_text
from dealerkit.results.base import render, render_blocks
from dealerkit.results.order import order_grid, order_rows
from presentation.text import printable
from solvers.runtime.errors import InputError

_BACK = ("back", "b", "undo")


def _typed(prompt: str) -> str:
    print(printable(prompt), end=" ", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline()):
        raise EOFError
    return line.strip()


def _ask_round(auction: HeldAuction) -> None:
    """Ask for the answers that the sheet lacks. Each is written to it at once, and may be taken back until the end."""
    offers = auction.offers
    answers = auction.answers
    print(f"Round {auction.round}. 'back' takes back an answer, and Ctrl-C keeps those so far.", file=sys.stderr)
    while True:
        place = answers.index(None) if None in answers else len(answers)
        if place < len(answers):
            line = _typed(f"{offers[place].seller}, {offers[place].in_words()}? [yes/no/back]")
        elif sys.stdin.isatty():
            line = _typed(f"{sum(map(bool, answers))} of {len(answers)} said yes. Close the round? [yes/back]")
        else:  # a script has only the answers
            line = "yes"
        if line.casefold() in _BACK:
            answers[max(place - 1, 0)] = None
        elif place < len(answers):
            answers[place] = answer_of(line)
        elif answer_of(line):
            auction.answer()
            return
        auction.save(answers)


def _offer_json(offer: Offer) -> dict[str, object]:
    fields = {"seller": offer.seller, "item": offer.item, "units": offer.units, "offer": float(offer.offer)}
    if offer.breaks:
        fields["breaks"] = [{"min_units": least, "offer": float(price)} for least, price in offer.breaks]
    return fields | ({"currency": offer.currency, "rate": float(offer.rate)} if offer.currency else {})


def _show(auction: HeldAuction, as_json: bool) -> None:
    result = auction.result
    if result and as_json:
        sys.stdout.write(json_text(result))
    elif result:
        (side,) = result.branches
        print(
            render_blocks([render(result), order_grid(order_rows(side.sales, side.purchases, side.fees))]), end="\n\n"
        )
        print(printable(f"The orders and the shelf prices are in {auction.folder / RESULTS[0]}."))
    elif as_json:
        offers = list(map(_offer_json, auction.offers))
        print(json.dumps({"round": auction.round, "sheet": str(auction.sheet), "offers": offers}, indent=2))
    else:
        count = len(auction.offers)
        print(
            printable(
                f"Round {auction.round} has {count} offer{'s' * (count != 1)}, with a message for each supplier. "
                f"Fill in yes or no in {auction.sheet}, and run: dealerkit auction --dir {auction.folder}"
            )
        )


def hold(settings: dict[str, Any], as_json: bool) -> int:
    """Begin an auction if the settings have its values, or else go on with one. Return the exit status."""
    folder = settings.pop("folder")
    asks = settings.pop("ask", False)
    values = settings.pop("values", None)
    if values is not None:
        auction = start_auction(values, settings.pop("sellers", None), settings.pop("budget", None), folder, **settings)
    elif settings:
        raise InputError(f"--{next(iter(settings)).replace('_', '-')} is for the start of an auction, with its VALUES")
    else:
        auction = open_auction(folder)
        if auction.offers and not asks:
            auction.answer()
    while asks and auction.offers:
        try:
            _ask_round(auction)
        except EOFError:
            raise InputError(f"the answers ended before the round did; those so far are in {auction.sheet}") from None
    _show(auction, as_json)
    sys.stdout.flush()
    return 0
