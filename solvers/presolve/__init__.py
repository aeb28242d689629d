"""From a question to the parts of it that can be solved apart."""
