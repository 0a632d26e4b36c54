"""Forecasting a series' most recent values from before them, for the errors that rank models and size intervals.

Unlike a backtest, it keeps the newest origins, whose later steps have no actual value yet: they say most about now.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from core.arrays import Floats, Ints
from core.errors import InputError
from core.models.base import Forecaster
from core.models.baselines import Naive
from core.sharing import sharing

MIN_LENGTH = 8
MIN_HELD = 3
_HELD_SHARE = 0.4
_MAX_ORIGINS = 60
_REFITS = 2


def check_forecastable(y: Floats) -> None:
    if len(y) < MIN_LENGTH:
        raise InputError(
            f"The series is too short: measuring a forecast's errors needs at least {MIN_LENGTH} values; "
            f"got {len(y)}. Give more data."
        )
    if np.ptp(y) == 0:
        raise InputError(
            f"The series is constant: every value is {y[0]:g}, so there is nothing to learn and no error to measure. "
            "Check the column (--column)."
        )


def floored(forecasts: Floats, history: Floats) -> Floats:
    """A series that has never been negative is not forecast to be."""
    return np.maximum(forecasts, 0) if history.min() >= 0 else forecasts


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """Forecasts of `steps` values from each of `origins`, which are positions in `y`."""

    y: Floats
    origins: Ints
    steps: int

    @classmethod
    def on(cls, y: Floats, horizon: int, held: int | None = None) -> Self:
        """A rehearsal on the last `held` values: by default 60 or three horizons, and at most 40% of the series."""
        held = held or min(int(_HELD_SHARE * len(y)), max(_MAX_ORIGINS, 3 * horizon))
        origins = np.linspace(len(y) - held, len(y) - 1, min(held, _MAX_ORIGINS)).round().astype(np.int64)
        return cls(y, origins, min(horizon, held))

    @property
    def held(self) -> int:
        return len(self.y) - int(self.origins[0])

    def forecasts(self, model: Forecaster) -> Floats:
        """Origins x steps. The model is fitted before the first origin, and again half-way."""
        rows = []
        with sharing():
            for origins in np.array_split(self.origins, _REFITS):
                past = self.y[: origins[0]]
                # Many models refuse a past that is still constant; all would continue it.
                fresh = model.clone() if np.ptp(past) else Naive()
                if fresh.sample:
                    fresh.sample = min(fresh.sample, len(past))
                rows.append(fresh.fit(past).predict_from(self.y, origins, self.steps))
        return np.concatenate(rows)

    def errors(self, forecasts: Floats) -> Floats:
        """Actual less forecast; NaN past the end of the series."""
        padded = np.append(self.y, np.full(self.steps, np.nan))
        return padded[self.origins[:, None] + np.arange(self.steps)] - forecasts

    def rmse(self, forecasts: Floats) -> float:
        return float(np.sqrt(np.nanmean(self.errors(forecasts) ** 2)))
