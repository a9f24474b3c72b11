"""Beams, at small and large displacements."""
