"""Steady states, response amplitude operators and spectra."""
