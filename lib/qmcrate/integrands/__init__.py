"""Functions of standard normal vectors."""
