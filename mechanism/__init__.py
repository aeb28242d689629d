"""Costs and budget, Alg_t, the mechanisms and the audit."""
