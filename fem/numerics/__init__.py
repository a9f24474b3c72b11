"""Compiled kernels and the mathematics that they share: rotations and quadrature."""
