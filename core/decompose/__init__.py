"""Decompositions: one method a module, each registered on import."""
