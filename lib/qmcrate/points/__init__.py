"""Scrambled Sobol' points, shifted lattices, and the inverse normal distribution function."""
