"""The command `auction`: begin one, or take a round's answers and go on."""

import json
import sys
from typing import Any

from dealerkit.api.holding import RESULTS, HeldAuction, open_auction, start_auction
from dealerkit.files.auctions.sheets import Offer, answer_of
from dealerkit.files.writing.rows import units_cell
from dealerkit.files.writing.targets import json_text
from dealerkit.results.base import render, render_blocks
from dealerkit.results.order import order_grid, order_rows
from presentation.text import printable
from solvers.market.money import decimal_text
from solvers.runtime.errors import InputError


def _ask(offer: Offer) -> bool:
    question = f"{offer.seller}: {offer.item} at {decimal_text(offer.offer)} a unit, up to {units_cell(offer.units)}?"
    while True:
        print(printable(question), "[yes/no] ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        if not line:
            raise InputError("the answers ended before the round did, so none of this round's was kept")
        if (answer := answer_of(line)) is not None:
            return answer


def _show(auction: HeldAuction, as_json: bool) -> None:
    result = auction.result
    if result and as_json:
        sys.stdout.write(json_text(result))
    elif result:
        (side,) = result.branches
        print(render_blocks([render(result), order_grid(order_rows(side.sales, side.purchases))]), end="\n\n")
        print(printable(f"The orders and the shelf prices are in {auction.folder / RESULTS[0]}."))
    elif as_json:
        offers = [vars(offer) | {"offer": float(offer.offer)} for offer in auction.offers]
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
    folder = settings.pop("folder")
    asks = settings.pop("ask", False)
    values = settings.pop("values", None)
    if values is not None:
        if "sellers" not in settings:
            raise InputError("give --sellers: a file of seller, item and units")
        auction = start_auction(values, settings.pop("sellers"), settings.pop("budget", None), folder, **settings)
    elif settings:
        raise InputError(f"--{next(iter(settings)).replace('_', '-')} is for the start of an auction, with its VALUES")
    else:
        auction = open_auction(folder)
        if auction.offers and not asks:
            auction.answer()
    while asks and auction.offers:
        print(f"Round {auction.round}. Ctrl-C keeps the rounds before it.", file=sys.stderr)
        auction.answer([_ask(offer) for offer in auction.offers])
    _show(auction, as_json)
    sys.stdout.flush()
    return 0
