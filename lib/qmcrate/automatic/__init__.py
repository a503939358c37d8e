"""An expectation to a tolerance, by a method that is chosen for the integrand."""
