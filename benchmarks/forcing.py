"""Search for the market that forces the highest ratio on all deterministic mechanisms: python -m benchmarks.forcing."""

import argparse
from functools import partial

import numpy as np
from tqdm import trange

from benchmarks.checks.worst import Annealing, Worst
from benchmarks.measure import Measurement
from mechanism.lower_bound.solving import bound_of, check_size, game_of
from solvers.market.market import Market
from solvers.market.values import from_matrix
from solvers.runtime.watch import Watch

_SECONDS = 10  # for one market, after which its bound so far counts
_LARGE, _SMALL = 1414, 1000  # the values of Chen, Gravin and Lu, which force 1 + sqrt(2)


def _forced(grid: int, market: Market) -> Worst:
    watch = Watch(_SECONDS)
    bound = bound_of(game_of(market.values, grid, watch), False, watch)
    return Worst(market, float(1 / bound.ratio), Measurement("feasible"), Measurement("feasible"))


def hardest(buyers: int, items: int, grid: int, steps: int, seed: int, from_known: bool) -> Worst:
    """Return the market with the highest lower bound that the worst-case finder's moves reach."""
    check_size(items, grid, randomised=False)
    known = _SMALL * np.eye(buyers, items)
    known[0, 0] = _LARGE
    annealing = Annealing(partial(_forced, grid), Market(from_matrix(known)), seed)
    counted = trange(steps, unit="market", leave=False, disable=None)
    return annealing.from_form(counted) if from_known else annealing.from_scratch(counted, with_tight=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("items", type=int)
    parser.add_argument("--buyers", type=int, help="default: as many as items")
    parser.add_argument("--grid", type=int, default=3)
    parser.add_argument("--steps", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--random", action="store_true", help="start at random markets, not at the known one")
    given = parser.parse_args()
    found = hardest(given.buyers or given.items, given.items, given.grid, given.steps, given.seed, not given.random)
    values = found.market.values
    print(f"The ratio {1 / found.share:.6g} is forced by these values, with buyers as rows:")
    print((values.matrix() * float(values.tick)).round(9).tolist())


if __name__ == "__main__":
    main()
