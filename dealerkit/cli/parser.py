"""The commands and their flags. Nothing heavy is imported here, so that `--help` is quick.

A flag's destination is the name of the function's argument, and a flag that is not given is left
out, so the defaults have one home: the function.
"""

import argparse
import csv
from typing import Any, NoReturn

from dealerkit import __version__
from dealerkit.files.kinds import COMPETITORS, COSTS, ON_HAND, OPENING, PRICES, RULES, SELLERS, SUPPLY, VALUES, Kind

_EXAMPLE_MARKET = "values.csv --costs costs.csv --budget 2000"
_FAMILIES = (
    "uniform, correlated, characteristics, neighborhood, popularity, equal-revenue, rank-one, line, survey, "
    "segments, tight-approx, tight-md or module:function"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _names(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True), [])


def _command(commands: Any, name: str, job: str, example: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(
        name,
        help=job,
        description=f"{job[0].upper()}{job[1:]}.",
        epilog=f"example:\n  dealerkit {name} {example}".rstrip(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,
    )
    return parser


def _file_options(parser: argparse.ArgumentParser, kind: Kind) -> None:
    """The help gives their scheme, and not each one."""
    for name in kind.options:
        flag = f"--{kind.name}-{name}".replace("_", "-")
        parser.add_argument(flag, type=_names if name.startswith(("skip_", "missing")) else str, help=argparse.SUPPRESS)


def _market(
    parser: argparse.ArgumentParser, costs: bool = True, budget: bool = True, needed: bool = True, rules: str = ""
) -> None:
    parser.add_argument(
        "values",
        nargs=None if needed else "?",
        metavar="VALUES",
        help="CSV, a workbook, JSON, Parquet, npy or published text; - for standard input",
    )
    if costs:
        parser.add_argument(
            "--costs",
            help="a file of item, cost, and maybe seller, units, terms; not needed if VALUES holds the whole market",
        )
        parser.add_argument("--rates", metavar="EUR=1.08,...", help="each currency's worth in that of the values")
    if budget:
        parser.add_argument("--budget", metavar="B", help="the most that the dealer may pay")
    parser.add_argument(
        "--supply", metavar="N", help="units of each item: a number, unlimited, or a file of item, units (default: 1)"
    )
    parser.add_argument("--population", type=int, metavar="N", help="scale the sizes, or the rows, to N whole buyers")
    parser.add_argument("--competitors", metavar="FILE", help="item, price: those of the items that others sell")
    group = parser.add_argument_group("rules on prices and on the range" + f", {rules}" * bool(rules))
    group.add_argument("--price-step", metavar="STEP", help="allow only its multiples, plus the ending")
    group.add_argument("--price-ending", metavar="ENDING", help="such as 0.99")
    group.add_argument("--rules", metavar="FILE", help="item, and any of min_price, max_price, price and required")
    group.add_argument("--max-items", type=int, metavar="K", help="put at most K different items on the shelf")
    _file_options(parser, RULES)
    group = parser.add_argument_group(
        "reading files",
        "These are for VALUES. Any other file has its own, with its flag's name in front:\n"
        "--costs-sheet, --supply-skip-rows, --prices-item-column, --costs-layout matrix, --supply-duplicates sum.",
    )
    group.add_argument("--sheet", help="the workbook's sheet with the values")
    group.add_argument("--encoding", help="such as cp1251 (default: detected)")
    group.add_argument("--delimiter", help="one character, 'tab' or 'space' (default: detected)")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or , (default: detected)"
    )
    group.add_argument("--layout", choices=("long", "matrix"), help="one pair a row, or buyers as rows")
    group.add_argument("--labels", choices=("both", "rows", "columns", "none"), help="which labels a matrix has")
    group.add_argument("--transpose", action="store_true", help="the matrix has items as rows")
    group.add_argument(
        "--duplicates", choices=("error", "max", "last"), help="for a pair listed twice (default: error)"
    )
    group.add_argument(
        "--declared-pairs", action="store_true", help="read only as many pairs as a published file declares"
    )
    for role in (*VALUES.roles, *(COSTS.unprefixed if costs else SUPPLY.unprefixed)):
        absent = "" if role in (*VALUES.required, *COSTS.required) else ", or none"
        group.add_argument(
            f"--{role.name.replace('_', '-')}-column",
            metavar="NAME",
            help=f"its header, or its position from 1{absent}",
        )
    group.add_argument("--skip-columns", type=_names, metavar="A,B", help="leave these out: headers or positions")
    group.add_argument("--skip-rows", type=_names, metavar="A,B", help="leave these out: labels or line numbers")
    group.add_argument("--keep-columns", type=_names, metavar="A,B", help="these are items, whatever they look like")
    group.add_argument("--missing", type=_names, metavar="999,-1", help="codes that stand for an empty cell")
    group.add_argument("--totals", choices=("error", "drop", "keep"), help="for a total row or column (default: error)")
    group.add_argument("--negatives", choices=("error", "zero"), help="for values below 0 (default: error)")
    group.add_argument("--quiet", action="store_true", help="do not say what was read")
    _file_options(parser, SUPPLY)
    _file_options(parser, COMPETITORS)
    parser.add_argument("--supply-duplicates", choices=("error", "sum"), help=argparse.SUPPRESS)
    if costs:
        _file_options(parser, COSTS)
        parser.add_argument("--cost-item-column", help=argparse.SUPPRESS)


def _oracle(parser: argparse.ArgumentParser, default: str, timed: bool) -> None:
    parser.add_argument("--oracle", help=f"exact, milp, search, approx or module:object (default: {default})")
    parser.add_argument("--backend", help="for milp: ortools (default), ortools:scip, pulp or pulp:SOLVER")
    if timed:
        parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: 60; inf for none")


def _objective(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--objective", choices=("revenue", "profit"), help="default: revenue; for profit the budget may be left out"
    )


def _mechanism(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mechanism",
        metavar="M",
        help="md (default), md-clock, clock, posted, potential, potential-tails, proportional-share, pruning, "
        "pay-as-bid (not truthful) or module:object",
    )
    parser.add_argument("--hedge", metavar="P", help="the partner with probability P, otherwise clock")
    parser.add_argument("--hedge-with", metavar="M", help="that partner: md (default), or another with a guarantee")
    parser.add_argument(
        "--max-offer", metavar="CAP", help="a public cap on offers: an amount, or a share of the top value such as 80%%"
    )
    _objective(parser)
    parser.add_argument("--tick", help="put all offers on this grid, such as 0.01")
    parser.add_argument("--rounds", type=int, metavar="K", help="for clock: offer in K rounds, not one by one")
    _oracle(parser, "search; exact for potential", timed=False)


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _output(parser: argparse.ArgumentParser) -> None:
    _json(parser)
    parser.add_argument(
        "--out",
        dest="result_file",
        metavar="FILE",
        help="also write it to a .csv, .tsv, .xlsx, .json or .tex file, or plot it to .png, .pdf or .svg",
    )
    parser.add_argument("--all", action="store_true", help="do not shorten long tables on a terminal")


def _sizes(parser: argparse.ArgumentParser, default: int) -> None:
    parser.add_argument("-n", "--buyers", type=int, metavar="N", help="default: as many as items")
    parser.add_argument("-m", "--items", type=int, metavar="M", help=f"default: as many as buyers, or {default}")
    parser.add_argument("--seed", type=int, metavar="N", help="default: 0")


def _drawn_costs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cost-model", metavar="MODEL", help="independent (default), proportional, heavy-tailed or module:function"
    )
    parser.add_argument("--budget-share", metavar="SHARE", help="of all costs (default: 0.2)")


def _solving_commands(commands: Any) -> None:
    _output(_command(commands, "demo", "compare every oracle and mechanism on a built-in market", ""))
    for name, job, example in (
        ("price", "the best envy-free revenue R(S), with prices and buyers", "values.csv --items tea,coffee"),
        ("demand", "the highest profit with no budget: revenue less costs", "values.csv --costs costs.csv"),
        ("optimum", "the best procurement within a budget, at known costs", _EXAMPLE_MARKET),
        (
            "curve",
            "revenue and profit as the budget or the range grows",
            "values.csv --costs costs.csv --out curve.png",
        ),
        ("evaluate", "what your own price list earns, beside the optimum", "values.csv --prices prices.csv"),
        ("compare", "every oracle and mechanism beside the optimum", _EXAMPLE_MARKET),
    ):
        parser = _command(commands, name, job, example)
        _market(parser, costs=name != "price", budget=name in ("optimum", "compare"))
        if name == "price":
            parser.add_argument("--items", type=_names, metavar="A,B", help="the set S (default: all items)")
        if name in ("optimum", "curve", "compare"):
            _objective(parser)
        if name == "curve":
            parser.add_argument(
                "--by",
                choices=("budget", "items"),
                help="default: budget; items has a point for each K up to --max-items",
            )
            parser.add_argument("--budget", metavar="B", help="with --by items: one that holds at every point")
            parser.add_argument(
                "--budgets", type=_names, metavar="A,B,C", help="default: 20 steps up to the cost of the best plan"
            )
        if name == "evaluate":
            parser.add_argument("--prices", help="a file of item, price; an item with no price is withheld")
            parser.add_argument("--plan", metavar="FILE", help="the JSON of optimum or validate, with its order")
            parser.add_argument(
                "--price-column", metavar="NAME", help="its price column: the header, or the position from 1"
            )
            _file_options(parser, PRICES)
        if name == "compare":
            parser.add_argument(
                "--mechanism", metavar="M", action="append", help="add a baseline, or your own as module:object"
            )
        _oracle(parser, "exact", timed=True)
        _output(parser)
    validate = _command(commands, "validate", "how well prices hold on buyers who were not asked", "survey.csv")
    _market(validate)
    validate.add_argument("--objective", choices=("revenue", "profit"), help="default: profit, if there are costs")
    validate.add_argument("--prices", metavar="FILE", help="item, price: the list in use today, to compare with")
    validate.add_argument("--salvage", metavar="SHARE", help="of its cost, that a unit left over fetches, such as 50%%")
    validate.add_argument("--on-hand", metavar="FILE", help="item, units: stock that you own")
    validate.add_argument("--counts", action="store_true", help="sizes count the people asked, and are not weights")
    validate.add_argument("--price-column", help=argparse.SUPPRESS)
    _file_options(validate, PRICES)
    _file_options(validate, ON_HAND)
    _oracle(validate, "exact", timed=False)
    validate.add_argument("--folds", type=int, metavar="K", help="default: 5")
    validate.add_argument("--seed", type=int, metavar="N", help="default: 0")
    validate.add_argument("--time-limit", type=float, metavar="SECONDS", help="to prove the optimum (default: 10)")
    _output(validate)
    export = _command(commands, "export", "write the integer program", f"{_EXAMPLE_MARKET} --out model.lp")
    _market(export)
    _objective(export)
    export.add_argument("--out", dest="path", required=True, metavar="FILE", help="a .lp or .mps file")


def _mechanism_commands(commands: Any) -> None:
    run = _command(
        commands,
        "run",
        "run a truthful mechanism on the sellers' bids",
        f"{_EXAMPLE_MARKET} --mechanism clock --explain",
    )
    audit = _command(
        commands, "audit", "try to break a mechanism's promises", f"{_EXAMPLE_MARKET} --mechanism clock --sample 20"
    )
    for parser in (run, audit):
        _market(parser, needed=parser is run)
        _mechanism(parser)
        _output(parser)
    run.add_argument("--seed", type=int, metavar="N", help="for the coin (default: drawn and reported)")
    run.add_argument("--explain", action="store_true", help="tell each seller why he won or lost")
    audit.add_argument("--sample", type=int, metavar="K", help="try only K sellers")
    audit.add_argument("--seed", type=int, metavar="N", help="for the sample, the coin and the markets (default: 0)")
    many = audit.add_argument_group("many markets, in place of VALUES")
    many.add_argument("--markets", type=int, metavar="K", help="how many to draw (default: 1000)")
    many.add_argument("--family", help="as for generate (default: small whole values, with many ties)")
    many.add_argument("-n", "--buyers", type=int, metavar="N", help="default: as many as items, or up to 5")
    many.add_argument("-m", "--items", type=int, metavar="M", help="default: as many as buyers, or up to 8")
    many.add_argument("--sellers", type=int, metavar="K", help="of each item (default: 1)")
    many.add_argument("--workers", type=int, metavar="K", help="default: all cores")
    many.add_argument("--save", metavar="PATH", help="for the shrunk market (default: violation.json, or -2 and so on)")


def _lower_bound_command(commands: Any) -> None:
    job = "the best ratio that any truthful mechanism can have on a small market"
    parser = _command(commands, "lower-bound", job, "values.csv --grid 3")
    _market(parser, costs=False, budget=False)
    parser.add_argument("--grid", type=int, metavar="N", help="costs are 0, B/N, ..., B, or above B (default: 4)")
    parser.add_argument("--randomised", action="store_true", help="for lotteries over deterministic mechanisms")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="default: 60; inf for none")
    _output(parser)


def _auction_command(commands: Any) -> None:
    example = "values.csv --sellers sellers.csv --budget 2000 --dir held\n  dealerkit auction --dir held"
    auction = _command(commands, "auction", "hold a clock auction with real suppliers, in rounds", example)
    auction.add_argument("--dir", dest="folder", required=True, metavar="DIR", help="the auction's folder")
    auction.add_argument("--sellers", metavar="FILE", help="to begin: a file of seller, item, units")
    auction.add_argument("--quotes", metavar="FILE", help="or to begin at your quotes: a file of costs, with any terms")
    auction.add_argument("--rates", metavar="EUR=1.08,...", help="each currency's worth in that of the values")
    auction.add_argument(
        "--opening", metavar="OFFER", help="without quotes, the first offer: an amount, or a file of item, price"
    )
    auction.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="with quotes, for each solve (default: 60)"
    )
    for kind in (SELLERS, COSTS, OPENING):
        _file_options(auction, kind)
    for role in (role for role in COSTS.unprefixed if role not in SUPPLY.unprefixed):
        auction.add_argument(f"--{role.name.replace('_', '-')}-column", help=argparse.SUPPRESS)
    auction.add_argument("--cost-item-column", help=argparse.SUPPRESS)
    auction.add_argument("--ask", action="store_true", help="take the answers here, and not from the sheet")
    auction.add_argument("--rounds", type=int, metavar="K", help="at most (default: 12)")
    auction.add_argument("--tick", help="put all offers on this grid, such as 0.01")
    auction.add_argument("--max-offer", metavar="CAP", help="an amount, or a share of the top value such as 80%%")
    _objective(auction)
    _market(auction, costs=False, needed=False, rules="only with --quotes")
    _json(auction)


def _benchmark_commands(commands: Any) -> None:
    where = "a .json, .xlsx or .csv file, or a folder"
    generate = _command(
        commands, "generate", "write a seeded market", "correlated --buyers 30 --items 20 --seed 1 --out market.json"
    )
    generate.add_argument(
        "family",
        metavar="FAMILY",
        help=_FAMILIES,
    )
    _sizes(generate, 20)
    _drawn_costs(generate)
    generate.add_argument("--supply", metavar="N", help="each seller's units, or unlimited (default: 1)")
    generate.add_argument("--sellers", type=int, metavar="K", help="of each item (default: 1)")
    generate.add_argument("--out", metavar="PATH", help=f"{where} (default: JSON on standard output)")
    _json(generate)

    bench = _command(commands, "bench", "run a sweep, and write its tables and report", "quick --out results")
    bench.add_argument("suite", metavar="SUITE", help="quick, full, paper or a TOML file")
    bench.add_argument(
        "--out",
        required=True,
        metavar="DIR",
        help="the sweep's folder; an unfinished sweep goes on, and a smaller one grows",
    )
    bench.add_argument("--workers", type=int, metavar="K", help="default: all cores")
    bench.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    bench.add_argument("--quiet", action="store_true", help="do not say what was read")
    _json(bench)

    worst = _command(
        commands, "worst-case", "search small markets for a method's worst", "--oracle approx --items 4 --out worst"
    )
    worst.add_argument("--oracle", help="the oracle to try (default: approx), or the mechanism's (default: search)")
    worst.add_argument("--mechanism", metavar="M", help="the mechanism to try")
    _sizes(worst, 4)
    worst.add_argument("--family", help=f"search only the draws of {_FAMILIES}")
    _drawn_costs(worst)
    worst.add_argument("--supply", metavar="N", help="each seller's units (default: 1)")
    worst.add_argument("--sellers", type=int, metavar="K", help="of each item (default: 1)")
    _objective(worst)
    worst.add_argument(
        "--start", metavar="MARKET", help="a market to begin at, or random (default: tight and random markets)"
    )
    worst.add_argument("--steps", type=int, metavar="K", help="markets to try (default: 2000)")
    worst.add_argument("--out", required=True, metavar="PATH", help=where)
    _json(worst)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="dealerkit",
        description="Envy-free pricing and truthful, budget-feasible mechanisms for a dealer.",
        epilog=(
            "example:\n  dealerkit demo\n\nexit status: 0 done, 1 a violation or a "
            "failed solver, 2 bad input, 130 Ctrl-C"
        ),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"dealerkit {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    _solving_commands(commands)
    _mechanism_commands(commands)
    _lower_bound_command(commands)
    _auction_command(commands)
    _benchmark_commands(commands)
    _command(commands, "precompile", "compile the solvers now, for an image or a cluster", "")
    return parser
