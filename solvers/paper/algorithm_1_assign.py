"""Alg_Assign: any part of a sale sells again at no lower prices (Lemma 3)."""

from solvers.market.assignment import Assignment
from solvers.market.values import Items, Values
from solvers.walrasian.equilibria import max_weq


def alg_assign(values: Values, assignment: Assignment, items: Items) -> Assignment:
    """Run Alg_Assign (Algorithm 1): sell all of `items`, a part of what `assignment` sells, at no lower prices."""
    old_price = dict(zip(assignment.items, assignment.prices, strict=True))
    old_buyer = dict(zip(assignment.items, assignment.buyers, strict=True))
    wanted = sorted({int(item) for item in items})
    equilibrium = max_weq(values, wanted, [old_price[item] for item in wanted])
    price = old_price | dict(zip(equilibrium.items, equilibrium.prices, strict=True))
    holding = dict(zip(equilibrium.buyers, equilibrium.items, strict=True))
    unassigned = sorted(set(wanted) - set(equilibrium.items))
    while unassigned:
        item = unassigned.pop()
        if old_buyer[item] in holding:
            unassigned.append(holding[old_buyer[item]])
        holding[old_buyer[item]] = item
    owner = {item: buyer for buyer, item in holding.items()}
    return Assignment(tuple(wanted), tuple(owner[item] for item in wanted), tuple(price[item] for item in wanted))
