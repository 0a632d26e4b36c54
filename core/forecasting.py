"""From data to a forecast with intervals, by the automatic model or a named one. Nothing here looks ahead."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from core.arrays import Floats, check_horizon
from core.auto.leaderboard import Leaderboard
from core.auto.rehearsal import MIN_HELD, Rehearsal, check_forecastable, floored
from core.crossing import Crossing
from core.data.load import load
from core.data.series import Series
from core.divergence import why_diverged
from core.errors import InputError
from core.intervals import prediction_intervals
from core.models.auto import Auto, Mapper
from core.models.base import Forecaster
from core.models.baselines import Naive
from core.registry import make_model
from core.settings import is_number
from core.sharing import sharing

if TYPE_CHECKING:
    import pandas as pd

# A named model's errors are measured within so many last values.
_REHEARSAL_WINDOW = 10_000
_FEW_HELD = 10
# The squares of smaller errors come too near to underflow.
_LEAST_RANGE = 1e-100


@dataclass(frozen=True, eq=False)
class Forecast:
    """`intervals` holds the lower and upper bounds by level, 80 and 95. `model` is fitted.

    `times` continue the series' calendar, if it has one. `notes` say what was left out and what is uncertain.
    """

    series: Series
    model: Forecaster
    forecast: Floats
    intervals: dict[int, tuple[Floats, Floats]] = field(repr=False)
    times: "pd.DatetimeIndex | None" = field(repr=False)
    leaderboard: Leaderboard = field(repr=False)
    crossing: Crossing | None
    notes: tuple[str, ...]

    def to_frame(self) -> "pd.DataFrame":
        """A row per step: `step`, `time` where known, `forecast`, `lower_80`, `upper_80`, `lower_95`, `upper_95`."""
        import pandas as pd

        columns: dict[str, Any] = {"step": np.arange(1, len(self.forecast) + 1)}
        if self.times is not None:
            columns["time"] = self.times
        elif self.series.clock is not None:
            columns["time"] = self.series.clock.ahead(len(self.forecast))
        columns["forecast"] = self.forecast
        for level, (lower, upper) in self.intervals.items():
            columns |= {f"lower_{level}": lower, f"upper_{level}": upper}
        return pd.DataFrame(columns)


def forecast(
    data: Any,
    horizon: int,
    model: str | Forecaster = "auto",
    *,
    params: Mapping[str, Any] | None = None,
    threshold: float | None = None,
    seed: int = 0,
    mapper: Mapper = map,
    **reading: Any,
) -> Forecast:
    """Forecast `horizon` steps of anything that `load` reads, with `reading` as its options, such as `period`.

    `params` are settings of the model. With a `threshold`, the result says when that level is reached.
    `mapper` works like the built-in `map`, and may try the automatic model's candidates side by side.
    """
    horizon = check_horizon(horizon)
    if threshold is not None and not is_number(threshold):
        raise InputError(f"The threshold must be a finite number; got {threshold!r}.")
    chosen = make_model(model, **params or {}) if isinstance(model, str) else model.clone(**params or {})
    series = load(data, **reading)
    if not isinstance(series, Series):
        raise InputError(f"{series.name} is a fleet of units, not one series. Use forecast_fleet.")
    y, name = series.values, model if isinstance(model, str) else repr(model)
    check_forecastable(y)
    if np.ptp(y) < _LEAST_RANGE:
        raise InputError(
            f"The values span only {np.ptp(y):.3g}; below {_LEAST_RANGE:g} their errors are too small to square. "
            "Rescale the series to a smaller unit."
        )
    chosen.fill(period=series.period, seed=seed)

    if isinstance(chosen, Auto):
        point = chosen.fill(horizon=horizon).fit(y, mapper).predict(horizon)
        _refuse_if_diverged(name, y, point)
        rehearsal, rehearsed, leaderboard = chosen.rehearsal_, chosen.rehearsed_, chosen.leaderboard_
    else:
        with sharing():
            point = chosen.fit(y).predict(horizon)
        _refuse_if_diverged(name, y, point)
        rehearsal, rehearsed = _rehearse(chosen, name, y, horizon)
        forecasts = {"naive": rehearsal.forecasts(Naive()), name: floored(rehearsed, y)}
        leaderboard = Leaderboard.of(rehearsal, forecasts, name, {name: 1.0}, {})

    point = floored(point, y)
    intervals = {
        level: (floored(lower, y), upper)
        for level, (lower, upper) in prediction_intervals(rehearsal, floored(rehearsed, y), point).items()
    }
    crossing = None if threshold is None else Crossing.of(threshold, y[-1], point, intervals)
    notes = _notes(chosen, y, horizon, rehearsal, rehearsed)
    return Forecast(series, chosen, point, intervals, series.future_times(horizon), leaderboard, crossing, notes)


def _refuse_if_diverged(name: str, y: Floats, forecasts: Floats, when: str = "") -> None:
    if reason := why_diverged(y, forecasts):
        raise InputError(
            f"The model {name} diverged{when}: {reason}. Try simpler settings (a lower rank, fewer lags), "
            "a shorter horizon, or the automatic model (--model auto)."
        )


def _rehearse(model: Forecaster, name: str, y: Floats, horizon: int) -> tuple[Rehearsal, Floats]:
    """Holds back fewer and fewer values, until enough are left for the model's settings."""
    recent = y[-_REHEARSAL_WINDOW:]
    rehearsal = Rehearsal.on(recent, horizon)
    while True:
        try:
            rehearsed = rehearsal.forecasts(model)
            break
        except InputError as error:
            if rehearsal.held <= MIN_HELD:
                raise InputError(
                    f"Intervals come from forecasting values that the model has not seen, but {name} cannot be "
                    f"fitted with even the last {MIN_HELD} of {len(recent):,} held back. {error}"
                ) from None
            rehearsal = Rehearsal.on(recent, horizon, max(MIN_HELD, rehearsal.held // 2))
    if not (np.abs(rehearsed) < 1e150).all():  # Such errors cannot even be squared.
        _refuse_if_diverged(name, y, rehearsed, " on the recent values that its intervals come from")
    return rehearsal, rehearsed


def _notes(model: Forecaster, y: Floats, horizon: int, rehearsal: Rehearsal, rehearsed: Floats) -> tuple[str, ...]:
    notes = []
    if len(rehearsal.y) < len(y):
        what = "The automatic model learned from" if isinstance(model, Auto) else "The errors were measured within"
        notes.append(f"{what} the last {len(rehearsal.y):,} of {len(y):,} values; earlier ones were left out of that.")
    if rehearsal.held < _FEW_HELD:
        notes.append(f"Only {rehearsal.held} values could be held back to measure errors: the intervals are rough.")
    if rehearsal.steps < horizon:
        notes.append(
            f"Errors could be measured up to step {rehearsal.steps} of {horizon:,}. Beyond it the intervals are "
            "extrapolated, widening at least as a random walk's do."
        )
    if reason := why_diverged(y, rehearsed):
        notes.append(f"Fitted to earlier values, this model diverged ({reason}). Do not rely on it.")
    return tuple(notes)
