"""The best ratio that any truthful and budget-feasible mechanism can have on a small market."""
