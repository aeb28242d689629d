"""Measuring methods: markets, sweeps and their reports, checks, and the speed benchmark."""
