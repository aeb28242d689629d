"""How results are shown: tables of text, their numbers and labels, and plots."""
