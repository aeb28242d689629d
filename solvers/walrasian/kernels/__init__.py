"""The kernels for equilibria and transportation problems, on which those of all methods rest."""
