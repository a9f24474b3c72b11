"""Gradients, and the optimisation of sizes and positions."""
