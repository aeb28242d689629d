"""Markets from Python objects."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import dealerkit
from tests.dealerkit.test_reading import GRID, PAIRS, pairs_of

MATRIX = [[1.5, 2], [0, 4]]
LONG = pd.DataFrame([(*pair, value) for pair, value in PAIRS.items()], columns=["Customer", "item", "bid"])
WIDE = LONG.pivot(index="Customer", columns="item", values="bid")


@pytest.mark.parametrize(
    "values",
    [
        MATRIX,
        [[Fraction(3, 2), "2"], [None, Decimal(4)]],
        np.array(MATRIX, np.float32),
        list(np.array(MATRIX)),
        np.ma.masked_equal([[1.5, 2], [9, 4]], 9),
        sparse.csr_array(MATRIX),
        sparse.coo_matrix(([1.5, 2, 1, 3], ([0, 0, 1, 1], [0, 1, 1, 1]))),
        pd.DataFrame(MATRIX),
    ],
)
def test_matrices(values):
    assert pairs_of(dealerkit.read_market(values)) == GRID


@pytest.mark.parametrize(
    "values",
    [
        LONG,
        LONG.set_index(["Customer", "item"]),
        LONG.to_dict("records"),
        WIDE,
        WIDE.convert_dtypes(),
        WIDE.reset_index(),
        WIDE.to_dict("index"),
    ],
)
def test_frames_and_mappings(values):
    assert pairs_of(dealerkit.read_market(values)) == PAIRS


@pytest.mark.parametrize(
    "costs",
    [
        [0.1, 2],
        np.array([0.1, 2], np.float32),
        {1: 2, "0": "0,1"},
        pd.Series([0.1, 2]),
        pd.Series({"1": 2, "0": Decimal("0.1")}),
        pd.DataFrame({"cost": [2, 0.1], "item": [1, 0]}),
        [("1", 2), ("0", 0.1)],
    ],
)
def test_costs_are_exact(costs):
    assert dealerkit.read_market(MATRIX, costs).costs == (Fraction(1, 10), 2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([], "no values"),
        ([[]], "no values"),
        ([1, 2], "expected a matrix"),
        (np.ones((2, 2, 2)), "3-D"),
        ([[1, 2], [3]], "ragged row"),
        ([[1, -2]], r"values\[0, 1\]: -2 is negative"),
        (np.array([[np.inf]]), "infinite"),
        ([[10**400]], "infinite"),
        (np.array([[1j]]), "not a number"),
        ([[1, "x"]], r"values\[0, 1\]: 'x' is not a number"),
        (None, "not NoneType"),
        (sparse.coo_array((10**9, 3)), "the limit is"),
    ],
    ids=lambda part: part if isinstance(part, str) else "",
)
def test_refused_with_the_cause(values, message):
    with pytest.raises(dealerkit.InputError, match=message):
        dealerkit.read_market(values)


def test_values_keep_twelve_digits_of_the_largest():
    with pytest.warns(dealerkit.InputNote, match="1e-07 rounds to 0"):
        market = dealerkit.read_market([[123456.7890123456, 1e-6, 1e-7]])
    assert pairs_of(market) == {
        ("0", "0"): 123456.789012,
        ("0", "1"): 1e-6,
    }


def test_a_misspelt_option_is_named():
    with pytest.raises(TypeError, match="did you mean 'transpose'"):
        dealerkit.price(MATRIX, transpos=True)
    with pytest.raises(dealerkit.InputError, match="duplicates must be one of"):
        dealerkit.price(MATRIX, duplicates="first")
