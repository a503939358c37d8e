"""Averages over scrambled points, and their exact error."""
