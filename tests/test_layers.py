"""Imports run one way."""

import ast
import re
from pathlib import Path

import networkx as nx
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ["dealerkit", "benchmarks", "presentation", "mechanism", "solvers"]  # each may import only the later ones


def imports():
    """(importer, imported), as paths of modules from the root."""
    for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in PACKAGES:
                module = Path(*node.module.split("."))
                yield file.relative_to(ROOT), module / "__init__" if (ROOT / module).is_dir() else module


def test_the_packages_stand_in_one_order():
    rank = PACKAGES.index
    assert [pair for pair in imports() if rank(pair[0].parts[0]) > rank(pair[1].parts[0])] == []


def test_the_folders_of_solvers_stand_in_the_order_of_the_docs():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    order = re.findall(r"^\| `(solvers/[\w/]+)` \|", page, re.MULTILINE)

    def rank(file):
        return max((len(folder), place) for place, folder in enumerate(order) if file.is_relative_to(folder))[1]

    inside = (pair for pair in imports() if pair[0].parts[0] == pair[1].parts[0] == "solvers")
    assert [pair for pair in inside if rank(pair[0]) > rank(pair[1])] == []


@pytest.mark.parametrize("package", ["solvers", "dealerkit/files"])
def test_no_folder_is_in_a_circle_of_imports(package):
    edges = [
        (one.parent, other.parent)
        for one, other in imports()
        if one.is_relative_to(package) and other.is_relative_to(package)
    ]
    edges = [edge for edge in edges if edge[0] != Path(package)]  # its own files are below all the folders, or above
    folders = nx.DiGraph([edge for edge in edges if edge[0] != edge[1]])
    assert len(folders) > 5
    assert list(nx.simple_cycles(folders)) == []
