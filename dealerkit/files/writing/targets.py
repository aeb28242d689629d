"""Write a market or a result to the file whose suffix says how."""

import json
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from dealerkit.files.inputs import PathLike
from dealerkit.files.writing.formats import FORMATS
from dealerkit.files.writing.text import delimited_bytes
from dealerkit.files.writing.xlsx import workbook_bytes
from dealerkit.results.base import Result, grids_of, rows_of, sheets_of
from presentation.grids import latex
from solvers.market.market import Market
from solvers.protocol.methods import STORED_MARKET
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError


def json_text(result: Result) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"


def _workbook(result: Result) -> bytes:
    summary = [(key, part) for key, part in result.to_dict().items() if not isinstance(part, list | dict)]
    # A seed may have more digits than a spreadsheet keeps.
    summary = [(key, str(part) if isinstance(part, int) and part >= 10**15 else part) for key, part in summary]
    return workbook_bytes({"result": rows_of(result), **sheets_of(result), "summary": summary})


def _picture(kind: str, result: Result) -> bytes:
    from presentation.drawing import picture

    if not hasattr(result, "plot"):
        raise InputError("this result has no plot; write it to a .csv, .xlsx or .json file")
    return picture(result.plot, kind)


_RESULT_WRITERS: dict[str, Callable[[Result], bytes]] = {
    ".csv": lambda result: delimited_bytes(rows_of(result)),
    ".tsv": lambda result: delimited_bytes(rows_of(result), "\t"),
    ".xlsx": _workbook,
    ".json": lambda result: json_text(result).encode(),
    ".tex": lambda result: latex(grids_of(result)).encode(),
    **{f".{kind}": partial(_picture, kind) for kind in ("png", "pdf", "svg")},
}


def check_target(path: PathLike, suffixes: tuple[str, ...] = tuple(_RESULT_WRITERS)) -> Path:
    """Return the path, or raise InputError unless a file of a known kind can go there.

    The check is cheap enough to make before a long solve.
    """
    target = Path(path)
    if target.suffix.lower() not in suffixes:
        raise InputError(f"{path}: the name must end in one of {', '.join(suffixes)}")
    if target.is_dir() or not target.parent.is_dir():
        raise InputError(
            f"{path}: cannot write it: " + ("it is a folder" if target.is_dir() else "its folder does not exist")
        )
    return target


def write_result(result: Result, path: PathLike) -> None:
    """Write a result to a file, atomically.

    Parameters
    ----------
    result : what a function of dealerkit returned.
    path : the file to write. Its suffix chooses the format: .csv, .tsv, .xlsx, .json, .tex for a LaTeX table, or .png,
        .pdf or .svg for the result's plot.

    Returns
    -------
    None

    Examples
    --------
    >>> dealerkit.write_result(dealerkit.price([[9]]), "sales.csv")
    >>> open("sales.csv").read().split()
    ['item,buyer,price', '0,0,9']
    """
    target = check_target(path)
    write_atomically(target, _RESULT_WRITERS[target.suffix.lower()](result))


def check_market_target(path: PathLike) -> bool:
    """Return whether a market's path names a file rather than a folder, and refuse a file that cannot go there."""
    if not Path(path).suffix or Path(path).is_dir():
        return False
    check_target(path, tuple(FORMATS))
    return True


def write_market(market: Market, path: PathLike) -> list[Path]:
    """Write a market to a file or a folder, atomically.

    Parameters
    ----------
    market : the market to write, from `read_market` or `generate`.
    path : the file or folder to write. A .json or .xlsx file holds the whole market. The other formats put the costs in
        a second file NAME-costs, and have no place for a budget. A path with no suffix is a folder, which gets
        values.csv, costs.csv and market.json.

    Returns
    -------
    list of Path
        The files that were written.

    Examples
    --------
    >>> market = dealerkit.generate("uniform", 3)
    >>> dealerkit.read_market(*dealerkit.write_market(market, "market.json")) == market
    True
    """
    STORED_MARKET.require(market.constraints)
    target = Path(path)
    if check_market_target(target):
        written = FORMATS[target.suffix.lower()].write(market)
        contents = {target.with_stem(target.stem + addition): content for addition, content in written}
    else:
        contents = {target / "market.json": next(FORMATS[".json"].write(market))[1]}
        contents |= {
            target / f"{addition[1:] or 'values'}.csv": part
            for addition, part in FORMATS[".csv"].write(replace(market, rules=None))
        }
    for file, content in contents.items():
        write_atomically(file, content)
    return list(contents)
