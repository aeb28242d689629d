"""Generators, sweeps, tables, plots and the report."""
