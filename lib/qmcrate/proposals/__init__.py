"""Changes of variable from uniform points to weighted normal vectors."""
