"""Stage 6: an expectation to a tolerance, by a method that is chosen for the integrand."""
