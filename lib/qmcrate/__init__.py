"""Randomized quasi-Monte Carlo on unbounded integrands, after Liu and Tempone (arXiv 2310.14351).

The names exported here are the public interface. Subpackages serve the book and may change.
"""

import lazy_loader

# Each name in __init__.pyi is imported at its first use. Type checkers read the same file.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
