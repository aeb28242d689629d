"""Markets to measure on: seeded families, models of costs, every small market, and the stored corpus."""
