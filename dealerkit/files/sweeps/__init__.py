"""The input that a user gives to a sweep: a suite, and families of her own."""
