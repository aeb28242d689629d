"""The `clock` mechanism: a deterministic clock auction, tuned for revenue."""
