"""Sweeps over many cases, in processes or on a cluster."""
