"""Registers the fleet models, which live in `core.fleet`."""

from core.fleet import arma, means, svr, weibull

__all__ = ["arma", "means", "svr", "weibull"]
