"""Loads from a panel method: its coefficients, wave forces and radiation."""
