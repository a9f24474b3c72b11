"""Analyses of the linearised matrices: modes, buckling and condensation."""
