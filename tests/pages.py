"""Run the examples of a page or a notebook in the working folder: `python pages.py FILE ...`.

A block is run by its language: `python`, `pycon` or `console`. A block with a file name after its language is
written to that file. The `dealerkit` commands of `sh` blocks take long, so only this script runs them, and the tests
do not. Only `dealerkit` is imported, so that this also tries an installed wheel.
"""

import doctest
import io
import json
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import matplotlib

from dealerkit.cli.main import main

BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TIME = re.compile(
    r"[\d.]+ s\)"  # in a sentence
    r"|\d+\.\d\d$(?<=       \d\.\d\d)"  # the last column of a comparison
    r"|\d+\.\d(?= +\d+ +\d+$)"  # the mean of a sweep, before its counts
    r'|(?<="seconds": ).*',
    re.MULTILINE,
)


def run_doctest(text, names, title):
    example = doctest.DocTestParser().get_doctest(text, names, title, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False)
    assert outcome.attempted > outcome.failed == 0
    return example.globs


def run_commands(text):
    for command, shown in re.findall(r"^\$ dealerkit (.*)\n((?:[^$].*\n|\n)*)", text, re.MULTILINE):
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
            status = main(shlex.split(command))
        printed = re.sub("dealerkit: compiling.*", "", err.getvalue()) + out.getvalue()
        assert status == (2 if "error:" in shown else 0), printed
        assert not shown or is_as_shown(printed, shown), printed


def is_as_shown(printed, shown):
    """Compare the words, without the times. A page may end an output early with a line of three dots."""
    words, expected = (TIME.sub("", text).split() for text in (printed, shown))
    return words[: len(expected) - 1] == expected[:-1] if expected[-1] == "..." else words == expected


def run_installed(text):
    for arguments in re.findall(r"^dealerkit (.*)", text, re.MULTILINE):
        program = Path(sys.executable).with_name("dealerkit")
        subprocess.run([program, *shlex.split(arguments, comments=True)], check=True)


def run_page(page, with_long_commands=False):
    matplotlib.use("agg")
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    if page.suffix == ".ipynb":
        cells = json.loads(text)["cells"]
        blocks = [("python", "", "".join(cell["source"])) for cell in cells if cell["cell_type"] == "code"]
    else:
        blocks = BLOCK.findall(text)
    for language, file, body in blocks:
        if file:
            Path(file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            names = run_doctest(body, names, page.name)
        elif language == "console":
            run_commands(body)
        elif language == "sh" and with_long_commands:
            run_installed(body)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        run_page(Path(name), with_long_commands=True)
