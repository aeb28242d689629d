"""The last stage of reading: checked amounts, matched to the items, as a market."""
