"""Parameters, execution and rendering of the notebooks."""
