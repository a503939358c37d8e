"""Figures, tables and verdicts."""
