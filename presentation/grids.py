"""A table of text, and its forms in Markdown and LaTeX."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from presentation.text import printable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}"}
_LATEX |= {">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
_LATEX |= {letter: "\\" + letter for letter in "&%$#_{}"}
_FLOAT_ROWS = 40  # a LaTeX float cannot break across pages
_COLUMN_LETTERS = 66  # that fit one column of a two-column page, at no less than four fifths of their size


class Grid(NamedTuple):
    """A table of text whose first `labels` columns are aligned as text, and the rest as numbers."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    title: str = ""
    key: str = "result"  # of its LaTeX label

    @property
    def alignment(self) -> list[str]:
        return ["left"] * self.labels + ["right"] * (len(self.headers) - self.labels)

    def without(self, headers: Sequence[str]) -> "Grid":
        kept = [at for at, header in enumerate(self.headers) if at < self.labels or header not in headers]
        return self._replace(
            headers=[self.headers[at] for at in kept], rows=[[row[at] for at in kept] for row in self.rows]
        )


def markdown(grids: Sequence[Grid], legend: str) -> str:
    from tabulate import tabulate

    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text)

    def draw(grid: Grid) -> str:
        headers, *rows = [list(map(escaped, row)) for row in (grid.headers, *grid.rows)]
        body = tabulate(rows, headers, "pipe", disable_numparse=True, colalign=grid.alignment)
        return f"## {escaped(grid.title)}\n\n{body}\n"

    return "\n".join([f"{escaped(legend)}\n", *map(draw, grids)])


def _escaped(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in printable(text))


def latex(grids: Sequence[Grid], legend: str = "") -> str:
    """Return the grids as LaTeX floats with captions and labels.

    A wide one spans both columns, and one that is too wide is shrunk.
    """
    from tabulate import tabulate

    floats = [f"% Needs \\usepackage{{graphicx}}. {legend}".rstrip() + "\n"]
    for number, grid in enumerate(grids):
        label = f"tab:{grid.key}" + (f"-{number + 1}" if any(other.key == grid.key for other in grids[:number]) else "")
        headers, *rows = [list(map(_escaped, row)) for row in (grid.headers, *grid.rows)]
        letters = sum(max(map(len, column)) + 2 for column in zip(grid.headers, *grid.rows, strict=True))
        kind = "table*" if letters > _COLUMN_LETTERS else "table"
        for part, first in enumerate(range(0, len(rows), _FLOAT_ROWS)):
            body = tabulate(
                rows[first : first + _FLOAT_ROWS], headers, "latex_raw", disable_numparse=True, colalign=grid.alignment
            )
            floats.append(
                f"\\begin{{{kind}}}\n\\centering\\small\\setlength{{\\tabcolsep}}{{4pt}}\n"
                f"\\caption{{{_escaped(grid.title or 'The result.')}{' (continued)' * (part > 0)}}}\n"
                f"\\label{{{label}{f'-part-{part + 1}' * (part > 0)}}}\n"
                f"\\resizebox{{\\ifdim\\width>\\linewidth\\linewidth\\else\\width\\fi}}{{!}}{{%\n{body}}}\n"
                f"\\end{{{kind}}}\n"
            )
        floats.append("\\clearpage\n" * (len(rows) > 3 * _FLOAT_ROWS))  # LaTeX holds back only so many floats
    return "\n".join(floats)
