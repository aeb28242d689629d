"""How well prices hold on buyers whom they were not fitted to, and the order that allows for that."""
