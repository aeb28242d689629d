"""The public function `export`, which writes the integer program to a file for another solver."""

from collections.abc import Iterable
from pathlib import Path
from typing import Unpack

from dealerkit.api.arguments import optional_for, restricted
from dealerkit.files.inputs import Amount, CostsLike, PathLike, ValuesLike
from dealerkit.files.options import ReadOptions, note
from dealerkit.files.reading import read_parts
from dealerkit.files.writing.targets import check_target
from solvers.market.question import Objective, Question, objective_named
from solvers.runtime.atomic import write_atomically


def export(
    values: ValuesLike,
    path: PathLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective = "revenue",
    items: Iterable[str | int] | None = None,
    whole: bool = False,
    **reading: Unpack[ReadOptions],
) -> Path:
    """Write the integer program of `milp`. Its optimal objective is the answer, in the user's own unit.

    An MPS file minimises the negated objective, so there the answer has its sign turned. Where a solver's
    tolerances may change the optimum, the file says so in its first lines, and so does an `InputNote`.

    Parameters
    ----------
    values, costs, budget : the market; see `read_market`. For revenue without a budget, the program is for R of all
        items.
    path : the file to write, whose name must end in .lp or .mps.
    objective : "revenue" or "profit".
    whole : whether to write whole coefficients with no rounding, for an exact solver. The objective is then in the
        largest decimal unit that allows it, which the file's first lines give.
    items, **reading : as for `price`.

    Returns
    -------
    Path
        The file that was written.

    Examples
    --------
    >>> "Maximize" in dealerkit.export([[9, 4], [7, 6]], "model.lp").read_text()
    True
    """
    return exported(values, path, costs, budget, objective=objective, items=items, whole=whole, **reading)[0]


def exported(
    values: ValuesLike,
    path: PathLike,
    costs: CostsLike | None = None,
    budget: Amount | None = None,
    *,
    objective: Objective = "revenue",
    items: Iterable[str | int] | None = None,
    whole: bool = False,
    **reading: Unpack[ReadOptions],
) -> tuple[Path, list[str]]:
    """Do as `export` does, and also return the remarks on how to read the optimum of the file."""
    from solvers.planning.export import DOUBTS, program_text  # networkx is slow to import

    target = check_target(path, (".lp", ".mps"))
    objective = objective_named(objective)
    market = read_parts(("costs", "budget"), values, costs, budget, reading, ("costs", "budget"))
    if objective == "profit" or costs is not None or market.budget is not None:
        read_parts(("costs", "budget"), market, None, None, {}, optional_for(objective))
    text, remarks = program_text(Question.of(restricted(market, items), objective), target.suffix.lower(), whole)
    write_atomically(target, text.encode())
    for doubt in (remark for remark in remarks if remark in DOUBTS):
        note(f"{target}: {doubt}")
    return target, [remark for remark in remarks if remark not in DOUBTS]
