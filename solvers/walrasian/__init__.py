"""Walrasian equilibria, from which every method takes its prices."""
