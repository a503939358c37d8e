"""Convergence rates, measured and predicted."""
