"""The random walk with drift (Hyndman and Athanasopoulos 2021, section 5.2)."""

import numpy as np

from core.arrays import Floats, Ints
from core.models.base import Forecaster
from core.registry import model


@model("naive-drift")
class Drift(Forecaster):
    """The last value, plus the mean change so far for every step."""

    @property
    def min_history(self) -> int:
        return 2

    def _fit(self, y: Floats) -> None:
        self._need(y, 2, "a slope")

    def _forecast_many(self, y: Floats, origins: Ints, horizon: int) -> Floats:
        last = y[origins - 1, None]
        return last + (last - y[0]) / (origins[:, None] - 1) * np.arange(1, horizon + 1)
