"""Presolve, which reduces a problem to the parts of it that can be solved apart."""
