"""The branch and bound on prices, for many buyers and few items."""
