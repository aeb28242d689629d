"""The examples in the README and the docs run, and print what they show.

A block is run by its language: `python`, `pycon` or `console`. A block with a file name after its
language is written to that file. `sh` blocks take too long, and are not run.
"""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import dealerkit

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def without_times(text):
    return re.sub(
        r"[\d.]+ s\)|\d+\.\d\d$(?<=       \d\.\d\d)|(?<=\"seconds\": ).*", "", text, flags=re.MULTILINE
    ).split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, here, cli):
    text, names = page.read_text(encoding="utf-8"), {}
    for language, file, body in BLOCK.findall(text):
        if file:
            (here / file).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(body, names)
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example, clear_globs=False).failed == 0
            names = example.globs
        elif language == "console":
            for command, shown in re.findall(r"^\$ dealerkit (.*)\n((?:[^$].*\n|\n)*)", body, re.MULTILINE):
                status, out, err = cli(*shlex.split(command))
                assert status == (2 if "error:" in shown else 0), err
                assert not shown or without_times(err + out) == without_times(shown)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()


def test_every_public_name_is_in_the_manual():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in dealerkit.__all__ if not re.search(rf"`{name}\b", manual)] == []
