"""Registers the fleet models, which live in `core.fleet`."""

from core.fleet import means

__all__ = ["means"]
