"""What is asked of any oracle, in the user's terms: a plan, a curve, a price list's sale, a program."""
