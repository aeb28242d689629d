"""`exact`, tuned so that small markets reach the code that is meant for hard ones."""

import math
from dataclasses import replace

from solvers.methods.counts.kernels.cuts import Fineness
from solvers.methods.counts.tuning import Restart, Tuning
from solvers.methods.prices.tuning import Tuning as PriceTuning
from solvers.oracles.exact import Exact, Settings

AT_ONCE = Restart(0, Fineness(32, 100), 10**9, lead_left=1e9)
NEVER = AT_ONCE._replace(patience=10**18)
# No search, no enumeration until nothing is left, and the restart at once: the bounds must do it all.
BARE = {"first_effort": 0, "few": 0, "tiny": 0, "restart": AT_ONCE}


BY_COUNTS = {"by_prices": lambda part: False, "write_out": lambda part: True, "ordered_nodes": 0, "tiny": 0}
BY_PRICES = {"by_prices": lambda part: True, "ordered_nodes": 0, "tiny": 0, "knapsack_states": 0}
BY_PRODUCTS = {"by_gains": False, "by_products": lambda problem: True, "search_delay": math.inf}


def exact(prices=None, threads=None, **changes):
    """Each keyword goes to the settings, the count tree's tuning or both of its styles: to whichever has it.

    The tree on prices is used only where `by_prices` says so. `prices` are the changes to its tuning.
    """
    tuning = Tuning()
    of_style = {name: changes.pop(name) for name in tuning.one_unit._fields if name in changes}
    of_tuning = {name: changes.pop(name) for name in vars(tuning) if name in changes}
    styles = {name: getattr(tuning, name)._replace(**of_style) for name in ("one_unit", "several_units")}
    if of_style.get("first_effort") == 0 or "by_prices" in changes:  # so that the tree works alone
        changes["search_delay"] = math.inf
    changes.setdefault("by_prices", BY_COUNTS["by_prices"])
    counts = replace(tuning, **styles, **of_tuning)
    return Exact(threads, Settings(counts=counts, prices=PriceTuning(**prices or {}), **changes))
