"""The branch and bound on what each buyer takes, for product lines whose values are nearly ordered."""
