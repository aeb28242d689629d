"""The table of mechanisms. The cross-check tests run every entry, and `compare` all but the baselines."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import NamedTuple, cast

from mechanism.auction import Auction, Branch, Mechanism
from mechanism.clock.policy import clock
from mechanism.clock.rounds import clock_in_rounds
from mechanism.md import md, md_guarantee
from mechanism.md_clock import md_clock, md_clock_guarantee
from mechanism.pay_as_bid import pay_as_bid
from mechanism.posted import posted, posted_guarantee
from mechanism.potential import potential, potential_guarantee, potential_tails, tails_guarantee
from mechanism.proportional_share import proportional_share, proportional_share_guarantee
from mechanism.pruning import pruning, pruning_guarantee
from solvers.market.money import decimal_text
from solvers.market.question import Objective
from solvers.market.values import Values
from solvers.protocol.oracle import Oracle, alpha_of, proves
from solvers.runtime import plugins
from solvers.runtime.errors import InputError, unknown

NOT_TRUTHFUL = "not truthful"


class Entry(NamedTuple):
    name: str
    run: Mechanism
    guarantee: Callable[[Values, float], float] | None = None  # from the values and alpha, which may be infinite
    units: bool = True  # it takes a seller with several units
    profit: bool = False  # it has a form for profit
    sealed: bool = False  # it needs the bids themselves, and not only answers to offers
    exact: bool = False  # it needs an oracle that proves its answers
    truthful: bool = True  # as far as is known; the audit tests that
    baseline: bool = False  # it is there for comparison, and runs only when it is named
    is_own: bool = False  # it is the user's, so its guarantee is only claimed

    @property
    def oracle(self) -> str:
        """The name of the oracle that this mechanism uses by default."""
        return "exact" if self.exact else "search"

    def oracle_used(self, given: str) -> str:
        """Return the name of the oracle that does the work when the user asks for `given`.

        No oracle can be asked for the set of the largest potential, so the tree of `exact` always finds that.
        """
        return "exact" if self.exact else given

    def obstacle(self, values: Values, objective: Objective) -> str | None:
        """Return why this mechanism cannot run for this objective on these quotes, or None if it can."""

        def others(able: Callable[[Entry], bool]) -> str:
            return " or ".join(name for name, entry in STANDARD.items() if able(entry))

        if objective == "profit" and not self.profit:
            return f"{self.name} has no form for profit; use {others(lambda entry: entry.profit)}"
        if not self.units and values.stock.max(initial=0) > 1:
            seller = values.items[int(values.stock.argmax())]
            able = others(lambda entry: entry.units)
            return f"{self.name} takes one unit from each seller, but {seller!r} has more; use {able}"
        return None

    def factor(self, values: Values, oracle: Oracle) -> float | None:
        """Return this mechanism's guarantee with that oracle, or None if the two together have none."""
        factor = self.guarantee(values, alpha_of(oracle, values)) if self.guarantee else math.inf
        return factor if factor < math.inf else None

    def check(self, values: Values, objective: Objective, oracle: Oracle) -> None:
        if obstacle := self.obstacle(values, objective):
            raise InputError(obstacle)
        if self.exact and not proves(oracle, values):
            raise InputError(
                f"{self.name} needs an oracle that proves its answers, such as exact: it is truthful and "
                "within budget only with the very best set"
            )


MECHANISMS = {
    entry.name: entry
    for entry in (
        Entry("md", md, md_guarantee, units=False),
        Entry("md-clock", md_clock, md_clock_guarantee, units=False),
        Entry("clock", clock, profit=True),
        Entry("posted", posted, posted_guarantee),
        Entry("potential", potential, potential_guarantee, units=False, sealed=True, exact=True),
        Entry("potential-tails", potential_tails, tails_guarantee, units=False, sealed=True, exact=True),
        Entry(
            "proportional-share",
            proportional_share,
            proportional_share_guarantee,
            units=False,
            sealed=True,
            baseline=True,
        ),
        Entry("pruning", pruning, pruning_guarantee, units=False, baseline=True),
        Entry("pay-as-bid", pay_as_bid, profit=True, sealed=True, truthful=False, baseline=True),
    )
}
STANDARD = {name: entry for name, entry in MECHANISMS.items() if not entry.baseline}


def hedged(chance: Fraction, partner_name: str = "md") -> Entry:
    """Return the entry for a lottery that runs the partner with the given chance, and otherwise `clock`.

    Its guarantee is the partner's factor divided by that chance.
    """
    partners = {name: entry for name, entry in MECHANISMS.items() if entry.guarantee}
    if partner_name not in partners:
        raise unknown("partner for a hedge", partner_name, partners)
    if not 0 <= chance <= 1:
        raise InputError(f"the hedge is a probability from 0 to 1, not {decimal_text(chance)}")
    partner = partners[partner_name]

    def hedge(auction: Auction, bids: Sequence[Fraction]) -> list[Branch]:
        sides = ((mechanism, weight) for mechanism, weight in ((partner.run, chance), (clock, 1 - chance)) if weight)
        return [
            replace(side, probability=weight * side.probability) for run, weight in sides for side in run(auction, bids)
        ]

    def guarantee(values: Values, alpha: float) -> float:
        return cast(Callable[[Values, float], float], partner.guarantee)(values, alpha) / chance

    name = f"hedge {decimal_text(chance)}" + ("" if partner_name == "md" else f" with {partner_name}")
    return Entry(name, hedge, guarantee if chance else None, partner.units, sealed=partner.sealed)


def in_rounds(entry: Entry, rounds: int) -> Entry:
    if entry.name != "clock":
        raise InputError(f"only clock can run in rounds, not {entry.name}")
    return entry._replace(run=partial(clock_in_rounds, rounds))


def _own_guarantee(name: str, declared: object, values: Values, alpha: float) -> float:
    """Return the factor that a user's mechanism declares: a number, or a function of the values and alpha."""
    factor = declared(values, alpha) if callable(declared) else declared
    if not (isinstance(factor, Real) and float(factor) >= 1 and (float(factor) < math.inf or alpha == math.inf)):
        raise InputError(
            f"{name} declares the guarantee {factor!r}; it must be a number of 1 or more, such as 4 for a quarter"
        )
    return float(factor)


def entry_for(mechanism: str | Mechanism) -> Entry:
    """Return the entry for a mechanism given by its name, as `module:object`, or as a function."""
    if isinstance(mechanism, str) and ":" not in mechanism:
        if mechanism not in MECHANISMS:
            raise unknown("mechanism", mechanism, MECHANISMS)
        return MECHANISMS[mechanism]
    found = plugins.load(mechanism) if isinstance(mechanism, str) else mechanism
    if not callable(found):
        raise InputError(f"{plugins.name_of(mechanism)!r} is not a mechanism: it must be a function of (auction, bids)")
    name = plugins.name_of(mechanism)
    declared = getattr(found, "guarantee", None)
    guarantee = None if declared is None else partial(_own_guarantee, name, declared)
    return Entry(name, cast(Mechanism, found), guarantee, profit=True, is_own=True)
