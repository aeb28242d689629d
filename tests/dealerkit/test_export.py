"""Other solvers must find our optimum in an exported program."""

import json
import re
import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pulp
import pytest

import dealerkit

pytestmark = pytest.mark.usefixtures("here")

READ_MPS = """
import sys
from ortools.linear_solver.python import model_builder
for file in sys.argv[2:]:
    model, solver = model_builder.Model(), model_builder.Solver(sys.argv[1])
    assert model.import_from_mps_file(file)
    solver.solve(model)
    print("optimum", solver.objective_value)
"""


def by_scip(files):
    printed = subprocess.check_output([sys.executable, "-c", READ_MPS, "scip", *files], text=True)
    return list(map(float, re.findall(r"optimum (\S+)", printed)))


def by_glpk(files):
    if not shutil.which("glpsol"):
        pytest.skip("needs GLPK")
    for file in files:
        subprocess.run(
            ["glpsol", "--lp" if file.suffix == ".lp" else "--freemps", file, "-o", f"{file}.out"], check=True
        )
        yield float(re.search(r"Objective:.*= (\S+)", file.with_name(f"{file}.out").read_text())[1])


def by_cbc(files):
    if "PULP_CBC_CMD" not in pulp.listSolvers(onlyAvailable=True):
        pytest.skip("needs the CBC of PuLP 3")
    for file in files:
        printed = subprocess.check_output([pulp.PULP_CBC_CMD().path, file, "increment", "0", "solve"], text=True)
        yield float(re.search(r"Objective value:\s+(\S+)", printed)[1])


def cent_short(seed):
    """Values of any size, and a budget that is a cent short of some of the items."""
    random = np.random.default_rng(seed)
    unit = Fraction(10) ** [-5, -2, 0, 4, 8][seed % 5]
    cent = min(unit, 1) / 100
    matrix = random.integers(1, 100, random.integers(2, 6, 2)) * float(unit)
    costs = [int(cost) * unit + int(random.integers(100)) * cent for cost in random.integers(1, 40, matrix.shape[1])]
    return dealerkit.read_market(matrix, costs, sum(costs[:2]) - cent, supply=1 + seed % 2, totals="keep")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    ("reader", "suffix"), [(by_scip, ".mps"), (by_glpk, ".lp"), (by_glpk, ".mps"), (by_cbc, ".lp"), (by_cbc, ".mps")]
)
def test_another_solver_finds_our_optimum(reader, suffix, seeds):
    optima = {
        dealerkit.export([[90000, 0], [0, 70000]], f"cent{suffix}", [60000.01, 40000], 100000): 90000,
        dealerkit.export([[0]], f"nothing{suffix}"): 0,
    }
    for seed in seeds(10, 100):
        market, objective = cent_short(seed), "profit" if seed % 3 else "revenue"
        file = dealerkit.export(market, f"{seed}{suffix}", objective=objective)
        optima[file] = getattr(dealerkit.optimum(market, objective=objective), objective)
    sign = -1 if suffix == ".mps" else 1
    assert [sign * found for found in reader(optima)] == pytest.approx(list(optima.values()), rel=1e-6, abs=1e-8)


def test_the_command_and_the_file_say_what_a_reader_must_know(cli, here):
    (here / "v.json").write_text(json.dumps({"ann": {"tea": 9}}))
    assert cli("export", "v.json", "--out", "m.lp").out == "Wrote m.lp.\n"
    assert "turn its optimum's sign" in cli("export", "v.json", "--out", "m.mps").out
    assert "turn its optimum's sign" in (here / "m.mps").read_text().splitlines()[0]
    assert "absolute gap" in dealerkit.export([[1e-5]], "m.lp").read_text().splitlines()[0]
    assert "give --costs" in cli("export", "v.json", "--budget", "3", "--out", "m.lp").err
    assert "must end in one of .lp, .mps" in cli("export", "v.json", "--out", "m.txt").err
