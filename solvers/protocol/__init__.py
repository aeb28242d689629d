"""What an oracle is, and how one is called."""
