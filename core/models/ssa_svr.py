"""The hybrid of Wang et al. (2016), Algorithm 1."""

from core.models.hybrid import Hybrid
from core.registry import model


@model("ssa-svr")
def ssa_svr() -> Hybrid:
    """SSA splits off the trend and forecasts it; an SVR forecasts the fluctuation."""
    return Hybrid("ssa", trend="ssa", fluctuation="svr")
