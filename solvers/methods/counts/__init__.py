"""The branch and bound on how many units of each item to sell."""
