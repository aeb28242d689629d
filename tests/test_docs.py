"""The examples in the README, the docs and the docstrings run, and print what they show."""

import inspect
import re
from pathlib import Path

import pytest

import dealerkit
from tests import reference
from tests.pages import run_doctest, run_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_and_links(page, here):
    run_page(page)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / (target or page.name)
        assert linked.exists()
        titles = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_notebook_ends_in_a_figure_and_a_table(here):
    run_page(ROOT / "docs/own-mechanism.ipynb")
    assert (here / "figure.pdf").read_bytes().startswith(b"%PDF")
    assert "sampling (exact; estimate)" in (here / "sweep/summary.tex").read_text()


@pytest.mark.parametrize("name", reference.FUNCTIONS)
def test_a_docstring_names_every_parameter_and_its_example_runs(name, here):
    function = reference.FUNCTIONS[name]
    told = [each.strip("* ") for names, _ in reference.parameters(function) for each in names.split(",")]
    assert sorted(told) == sorted(inspect.signature(function).parameters)
    run_doctest(reference.sections(function)[1]["Examples"], {"dealerkit": dealerkit}, name)


def test_the_reference_page_is_that_of_the_docstrings():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference.page(), reference.__doc__


def test_every_public_name_is_in_the_manual():
    manual = "".join((ROOT / f"docs/{page}.md").read_text(encoding="utf-8") for page in ("python", "reference"))
    assert [name for name in dealerkit.__all__ if not re.search(rf"`{name}\b", manual)] == []


def test_the_citation_is_of_this_release():
    assert f"\nversion: {dealerkit.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
