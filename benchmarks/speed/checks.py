"""The speed benchmark of `check`, and of the tiny solves that it consists of."""

import dealerkit
from benchmarks.speed.lines import Lines, line, timed


def checks() -> Lines:
    cases = dealerkit.every_market(3, 3, 4)
    matrices = [case.market.values.amounts().tolist() for case in cases]
    oracle = dealerkit.get_oracle("approx")

    def bare_loop() -> None:
        for matrix in matrices:
            oracle.assign(dealerkit.read_market(matrix).values, (0, 1, 2))

    checking = timed(lambda: dealerkit.check("approx", markets=dealerkit.every_market(3, 3, 4), progress=True))
    yield line(f"check, approx on {len(cases):,} markets of 3 x 3", [checking], "a bare loop", [timed(bare_loop)])
