"""An objective of one's own. Run: failcast search examples/late_share.yaml --plugin examples/late_share.py"""

from core import Backtest, objective


@objective
def late_share(backtest: Backtest) -> float:
    """The share of forecasts that promise the next failure later than it came."""
    return float((backtest.predicted > backtest.actual).mean())
