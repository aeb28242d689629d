"""The commands, grouped by job. Nothing heavy is imported here, so that `--help` is quick."""

import argparse
import textwrap
from collections.abc import Callable
from typing import NamedTuple

from dealerkit import __version__
from dealerkit.cli import command_flags as flags
from dealerkit.cli.help import CommandParser, Parser

_WIDTH = 79
_MARKET = "values.csv --costs costs.csv --budget 2000"


class Command(NamedTuple):
    """A command: its line in the list of commands, the opening of its own help, and its flags."""

    name: str
    job: str
    explanation: str
    examples: tuple[str, ...]
    add_flags: Callable[[CommandParser], None]


GROUPS = {
    "solve": (
        Command(
            "price",
            "the best envy-free prices for the items in stock",
            "Find the envy-free prices that earn the most revenue, R(S), and who buys what.",
            ("survey.csv --supply unlimited --price-ending 0.99",),
            flags.price,
        ),
        Command(
            "optimum",
            "the best purchase and prices, within a budget",
            "Find what to buy within a budget, at known costs, and the prices to sell it at.",
            (_MARKET,),
            flags.optimum,
        ),
        Command(
            "demand",
            "the highest profit, with no budget",
            "Find the purchase and the prices with the highest revenue less costs, with no budget.",
            ("values.csv --costs costs.csv",),
            flags.demand,
        ),
        Command(
            "curve",
            "the optimum as the budget or the range grows",
            "Find the best revenue or profit at each budget, or for each number of items on the shelf.",
            ("values.csv --costs costs.csv --out curve.png", "survey.csv --supply unlimited --by items"),
            flags.curve,
        ),
        Command(
            "verify",
            "check the proof that --certificate wrote",
            "Check that a certificate's sale is envy-free and within the budget, and that no sale exceeds its bound.",
            ("proof.json --market values.csv", "--script checker.py"),
            flags.verify,
        ),
        Command(
            "export",
            "write the integer program for another solver",
            "Write the market's integer program as an LP or MPS file.",
            (f"{_MARKET} --out model.lp",),
            flags.export,
        ),
    ),
    "mechanisms": (
        Command(
            "run",
            "run a truthful mechanism on the sellers' bids",
            "Run a budget-feasible mechanism, with the costs as the sellers' bids. It shows who wins, what each is "
            "paid, and what the resale earns.",
            (f"{_MARKET} --mechanism clock",),
            flags.run,
        ),
        Command(
            "audit",
            "look for a lie that pays, or a broken budget",
            "Look for a false bid that pays a seller, a payment below his cost or a broken budget, on your market or "
            "on many small random ones.",
            (f"{_MARKET} --mechanism clock", "--mechanism pay-as-bid"),
            flags.audit,
        ),
        Command(
            "lower-bound",
            "the best ratio that any truthful mechanism can have",
            "Compute the best ratio that any truthful, budget-feasible mechanism can have on a small market, and the "
            "costs that force it.",
            ("values.csv --grid 3",),
            flags.lower_bound,
        ),
    ),
    "experiments": (
        Command(
            "demo",
            "compare, on a built-in market",
            "Compare every oracle and mechanism with the optimum, on a built-in market.",
            ("",),
            flags.demo,
        ),
        Command(
            "compare",
            "every oracle and mechanism beside the optimum",
            "Run every oracle and mechanism on one market, and show each one's share of the optimum.",
            (_MARKET,),
            flags.compare,
        ),
        Command(
            "generate",
            "write a random market",
            "Draw a market from a family, with its costs and its budget. The same seed gives the same market.",
            ("correlated --buyers 30 --items 20 --out market.json",),
            flags.generate,
        ),
        Command(
            "bench",
            "measure ratios on many markets, with tables and figures",
            "Run a suite of methods on many markets, and write its tables, its figures and a report.",
            ("paper --out study",),
            flags.bench,
        ),
        Command(
            "check",
            "test your own oracle or mechanism on small markets",
            "Test an oracle or a mechanism on many small markets whose optima are known, and shrink any failure.",
            ("--oracle mine:Greedy --baseline greedy.json", "--oracle approx --every 3 3 3"),
            flags.check,
        ),
        Command(
            "worst-case",
            "search small markets for a method's worst ratio",
            "Search small markets for the one on which an oracle or a mechanism does worst.",
            ("--oracle approx --items 4 --out worst",),
            flags.worst_case,
        ),
    ),
    "a dealer's tools": (
        Command(
            "examples",
            "write an example survey, quotes and price list",
            "Write the example files survey.csv, quotes.csv and prices.csv. No file is overwritten.",
            ("",),
            flags.examples,
        ),
        Command(
            "evaluate",
            "what your own prices earn, beside the optimum",
            "Show what a price list or a finished plan earns from these buyers, beside the optimum.",
            ("survey.csv --supply unlimited --prices prices.csv",),
            flags.evaluate,
        ),
        Command(
            "validate",
            "prices and an order that hold beyond the survey",
            "Test prices on people who were held out of a survey, and recommend those that hold best. With costs, it "
            "also sizes an order for the uncertainty.",
            ("survey.csv --costs quotes.csv --population 5000",),
            flags.validate,
        ),
        Command(
            "auction",
            "hold a clock auction with real suppliers",
            "Hold a clock auction with real suppliers, in rounds. The first example writes a sheet of offers. Fill in "
            "the answers, and the second writes the next sheet, or the result.",
            ("survey.csv --quotes quotes.csv --budget 2000 --dir held", "--dir held"),
            flags.auction,
        ),
    ),
    "set-up": (
        Command(
            "precompile",
            "compile the solvers now, for an image or a cluster",
            "Compile the solvers' kernels now, so that no later solve waits for the compiler.",
            ("",),
            flags.precompile,
        ),
    ),
}


def _overview() -> str:
    lines = ["Envy-free pricing and truthful, budget-feasible mechanisms for a dealer.", ""]
    lines += ["example:", "  dealerkit demo"]
    for title, commands in GROUPS.items():
        lines += ["", f"{title}:"]
        lines += [f"  {command.name:<13}{command.job}" for command in commands]
    lines += ["", "dealerkit COMMAND --help explains a command; --version shows the version."]
    lines += ["exit status: 0 done, 1 a violation or a failed solver, 2 bad input, 130 Ctrl-C"]
    return "\n".join(lines)


def _opening(command: Command) -> str:
    examples = [f"  dealerkit {command.name} {example}".rstrip() for example in command.examples]
    return "\n".join([textwrap.fill(command.explanation, _WIDTH), "", "example:", *examples])


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = Parser(prog="dealerkit", description=_overview())
    parser.add_argument("--version", action="version", version=f"dealerkit {__version__}", help=argparse.SUPPRESS)
    subparsers = parser.add_subparsers(
        prog="dealerkit",
        dest="command",
        metavar="COMMAND",
        required=True,
        parser_class=CommandParser,
        help=argparse.SUPPRESS,
    )
    for commands in GROUPS.values():
        for command in commands:
            command.add_flags(subparsers.add_parser(command.name, description=_opening(command)))
    return parser
