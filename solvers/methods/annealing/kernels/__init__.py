"""The kernel of the annealing over counts."""
