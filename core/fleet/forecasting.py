"""Each unit's next removal, with intervals from out-of-sample errors."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.backtesting import Backtest
from core.data.fleet import Fleet
from core.errors import FailcastError, InputError
from core.fleet.arma import FleetARMA
from core.fleet.backtesting import backtest_fleet, fleet_actual_values
from core.fleet.base import FleetModel
from core.fleet.history import History
from core.fleet.means import FleetMean, RunningMean
from core.fleet.ratios import Ratios
from core.fleet.svr import FleetSVR
from core.fleet.weibull import LifeUsage
from core.metrics import rmse
from core.sharing import sharing
from core.validation import Validation

LEVELS = (80, 95)
_MIN_ERRORS = 10


@dataclass(frozen=True, eq=False)
class FleetForecast:
    """One value per unit, in the fleet's order, each counted from the unit's last removal.

    `predicted` is the model's own figure. `forecast` and the `intervals`, (lower, upper) by level, also allow for the
    time that the unit has run since. `scores` holds the RMSE of each model tried, and `backtest` the chosen one's.
    """

    forecast: Floats
    intervals: dict[int, tuple[Floats, Floats]]
    predicted: Floats
    name: str
    model: FleetModel
    scores: dict[str, float]
    backtest: Backtest
    notes: tuple[str, ...]


def _candidates() -> dict[str, FleetModel]:
    return {
        "running-mean": RunningMean(borrow="auto"),
        "fleet-mean": FleetMean(),
        "weibull": LifeUsage(life="mean"),
        "fleet-arma": FleetARMA(),
        "fleet-svr": FleetSVR(),
    }


def forecast_fleet(fleet: Fleet, model: FleetModel | None = None) -> FleetForecast:
    """Forecast by `model`, or by the built-in fleet model that a strict backtest chooses.

    That is the running mean, borrowing from the fleet, unless others beat it by more than chance: then their best.
    Where many intervals are unfinished it is the Weibull model, which alone learns from them.
    """
    if model is not None and not isinstance(model, FleetModel):
        raise InputError(
            f"{type(model).__name__} forecasts a single series, not a fleet. Choose from: {', '.join(_candidates())}."
        )
    history = History.of(fleet)
    validation, notes = _validation(fleet, history)
    tried = _candidates() if model is None else {type(model).__name__: model}
    if model is None and _heavily_censored(history):
        tried = {"weibull": tried["weibull"]}
    with sharing():
        backtests = {name: backtest_fleet(each, fleet, validation) for name, each in tried.items()}
    scores = {name: rmse(each.actual, each.predicted) for name, each in backtests.items() if not each.diverged}
    if not scores:
        raise FailcastError(f"{model!r} did not give finite predictions in its backtest. Choose another model.")
    usual = next(iter(scores))
    better = [name for name in scores if _clearly_better(backtests[name], backtests[usual])]
    name = min(better, key=scores.__getitem__, default=usual)
    fitted = tried[name].clone().fit(fleet)

    # One prediction near zero would give a ratio that swamps the rest.
    least = float(np.quantile(history.intervals[history.intervals > 0], 0.1))
    ratios = _error_ratios(history, backtests[name], validation, least)
    predicted = fitted.predict()
    scale = np.maximum(predicted, least)
    outlasted = history.running / scale
    forecast = np.where(history.running > 0, history.running + scale * ratios.left(outlasted), predicted)
    intervals = {}
    for level in LEVELS:
        lower, upper = (scale * ratios.quantile(0.5 + side * level / 200, outlasted) for side in (-1, 1))
        intervals[level] = np.clip(lower, history.running, forecast), np.maximum(upper, forecast)
    return FleetForecast(forecast, intervals, predicted, name, fitted, scores, backtests[name], notes)


def _clearly_better(challenger: Backtest, usual: Backtest) -> bool:
    """By two standard errors: among a few dozen noisy intervals, the lowest RMSE is mostly luck."""
    scale = usual.actual.max() or 1.0
    gains = ((usual.predicted - usual.actual) / scale) ** 2 - ((challenger.predicted - usual.actual) / scale) ** 2
    return bool(gains.mean() > 2 * gains.std(ddof=1) / np.sqrt(gains.size) + 1e-12)


def _heavily_censored(history: History) -> bool:
    """Whether the finished intervals, which are all that a backtest scores, are just the short ones."""
    many = 2 * np.count_nonzero(history.running) > len(history.intervals)
    return bool(many and 2 * history.running.sum() > history.intervals.sum())


def _validation(fleet: Fleet, history: History) -> tuple[Validation, tuple[str, ...]]:
    if len(history.intervals) < _MIN_ERRORS:
        raise InputError(
            f"The fleet has too few removals: a forecast with intervals needs at least {_MIN_ERRORS} in all; "
            f"got {len(history.intervals)}. Give a longer history, or add similar units."
        )
    if _heavily_censored(history):
        reason = "Over a third of the intervals is unfinished (only the weibull model learns from those)"
    else:
        with suppress(InputError):
            if len(fleet_actual_values(fleet, Validation())) >= _MIN_ERRORS:
                return Validation(), ()
        reason = f"A strict backtest would score fewer than {_MIN_ERRORS} removals"
    note = f"{reason}, so the errors come from cross-validation, which ignores the order of the removals."
    return Validation(scheme="kfold"), (note,)


def _error_ratios(history: History, backtest: Backtest, validation: Validation, least: float) -> Ratios:
    """Without the unfinished intervals, the long ones would be missing and the upper bounds too low."""
    units = np.flatnonzero(history.running > 0)
    origins = history.open_origins()[units]
    if validation.scheme == "rolling":
        refits = history.origins().time[backtest.origins[:: len(backtest.origins) // validation.folds]]
        folds = np.searchsorted(refits, origins.time, side="right") - 1
    else:
        folds = units % validation.folds
    unfinished = [np.empty(0)]
    for fold, fitted in enumerate(backtest.models):
        if isinstance(fitted, FleetModel) and (rows := folds == fold).any():
            predicted = fitted.predict_from(history, origins[rows])
            unfinished.append(history.running[units[rows]] / np.maximum(predicted, least))
    return Ratios.of((backtest.actual / np.maximum(backtest.predicted, least))[:, 0], np.concatenate(unfinished))
