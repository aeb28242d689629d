"""Good solutions with no proof, for `search` and as starts for the trees."""
