"""The textbook big-M program for envy-free pricing: the baseline for speed, and nothing else."""

from solvers.market.values import Values
from solvers.milp.backends.program import Program


def textbook_program(values: Values) -> Program:
    """Return the big-M program, with one binary variable for each buyer and item.

    Its objective is in thousandths of the top value.
    """
    worth = values.matrix() * (1000 / values.top.max())
    dearest = worth.max(axis=0).tolist()
    keenest = worth.max(axis=1).tolist()
    program = Program()
    price = [program.variable(top) for top in dearest]
    utility = [program.variable(top, gain=-1) for top in keenest]
    match = [[program.variable(1, gain=value, whole=True) for value in row] for row in worth.tolist()]
    for column in zip(*match, strict=True):
        program.require([(pair, 1) for pair in column], "<=", 1)
    for buyer, row in enumerate(worth.tolist()):
        program.require([(pair, 1) for pair in match[buyer]], "<=", 1)
        program.require(
            [(utility[buyer], 1), *((pair, -value) for pair, value in zip(match[buyer], row, strict=True))], "<=", 0
        )
        for item, value in enumerate(row):
            big = dearest[item] + keenest[buyer]
            program.require([(utility[buyer], -1), (price[item], -1)], "<=", -value)
            program.require([(utility[buyer], 1), (price[item], 1), (match[buyer][item], big - value)], "<=", big)
    return program
