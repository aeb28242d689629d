"""The folder of an auction with real suppliers: its record, and the sheets and messages made from that record."""
