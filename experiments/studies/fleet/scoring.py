"""Backtests on a worker, Table 2's metrics, and the bootstrap over units."""

import time
from functools import cache
from typing import Any

import numpy as np

from core import (
    Fleet,
    FleetModel,
    Floats,
    Unit,
    Validation,
    backtest_fleet,
    fleet_before,
    forecast_fleet,
    mae,
    make_model,
    mape,
    mse,
    rmse,
    unshared,
)

RESAMPLES = 2_000
# Resamples drawn at once: all of them would not fit in memory for a very large fleet.
_BLOCK = 50
Scored = dict[str, Any]


@cache
def _warm_up() -> None:
    """Load what the models import and compile, so that the time row shows fitting alone."""
    for name in ("weibull", "fleet-arma", "fleet-svr"):
        make_model(name).fit(Fleet((Unit("", 2 + np.sin(np.arange(12.0))),))).predict()


def predict_removals(task: tuple[FleetModel, Fleet, Validation]) -> Scored:
    model, fleet, validation = task
    _warm_up()
    start = time.process_time()
    with unshared():
        backtest = backtest_fleet(model, fleet, validation)
    seconds = time.process_time() - start
    unit = np.repeat(range(len(fleet.units)), [len(each.intervals) for each in fleet.units])[backtest.origins]
    return {"actual": backtest.actual[:, 0], "predicted": backtest.predicted[:, 0], "unit": unit, "seconds": seconds}


def scores(scored: Scored) -> dict[str, float]:
    actual, predicted = scored["actual"], scored["predicted"]
    return {
        "mae": mae(actual, predicted),
        "me": float(np.mean(predicted - actual)),
        "mse": mse(actual, predicted),
        "rmse": rmse(actual, predicted),
        "mape": 100 * mape(actual[actual > 0], predicted[actual > 0]) if actual.any() else np.nan,
        "seconds": scored["seconds"],
    }


def losses(scored: Scored, metric: str) -> Floats:
    """What `metric` is the mean of; NaN where a removal does not count."""
    errors = scored["predicted"] - scored["actual"]
    if metric == "mape":
        return 100 * np.abs(errors) / np.where(scored["actual"] > 0, scored["actual"], np.nan)
    return np.abs(errors) if metric == "mae" else errors


def bootstrap(values: Floats, unit: Floats, seed: int) -> dict[str, float]:
    """The mean with its 95% interval, resampling whole units, since one unit's errors are not independent.

    There is no interval for a single unit.
    """
    counted = ~np.isnan(values)
    _, owner, counts = np.unique(unit[counted], return_inverse=True, return_counts=True)
    sums, random = np.bincount(owner, values[counted]), np.random.default_rng(seed)
    low = high = np.nan
    if len(counts) > 1:
        draws = (random.integers(len(counts), size=(_BLOCK, len(counts))) for _ in range(RESAMPLES // _BLOCK))
        means = [sums[drawn].sum(axis=1) / counts[drawn].sum(axis=1) for drawn in draws]
        low, high = np.quantile(means, [0.025, 0.975])
    return {"estimate": sums.sum() / counts.sum() if len(counts) else np.nan, "low": low, "high": high}


def covered(task: tuple[Fleet, float]) -> dict[str, Floats]:
    """Forecast from what was known at one time. By level: whether each unit's next removal fell in its interval."""
    fleet, moment = task
    known = fleet_before(fleet, moment)
    following = np.array(
        [
            np.append(unit.intervals, np.nan)[len(past.intervals)]
            for unit, past in zip(fleet.units, known.units, strict=True)
        ]
    )
    return {
        f"{level}%": ((lower <= following) & (following <= upper))[~np.isnan(following)]
        for level, (lower, upper) in forecast_fleet(known).intervals.items()
    }
