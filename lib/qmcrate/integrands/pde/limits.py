"""The most memory that a problem may take."""

from qmcrate.base.refusal import Refusal

MOST_BYTES = 4 * 10**9


def require_memory(size: float, purpose: str) -> None:
    if size > MOST_BYTES:
        raise Refusal(
            f"The mesh is too large: {purpose} would take {size / 1e9:.1f} GB, and the limit is "
            f"{MOST_BYTES / 1e9:.0f} GB. Use fewer cells, terms, outputs or quadrature points."
        )
