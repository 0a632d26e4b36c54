"""Fitting one model on a worker, and scoring it as the paper's tables do."""

import time
from functools import cache
from typing import Any

import numpy as np

from core import FailcastError, Floats, Forecaster, make_model, rmse, unshared, why_diverged
from experiments.studies.ssa_svr.design import HORIZON, Case

STEPS = (1, 2, 3, 6, 12)
OUT_COLUMNS = [f"rmse_{steps}" for steps in STEPS]
Fit = dict[str, Any]


@cache
def _warm_up() -> None:
    """Load what the models import and compile, so that the time column shows fitting alone."""
    for name in ("holt-winters", "arima", "gmdh", "svr"):
        make_model(name).fit(2 + np.sin(np.arange(24.0) ** 2)).predict(1)


def fit_and_forecast(task: tuple[Forecaster, Floats]) -> Fit:
    model, train = task
    _warm_up()
    start = time.process_time()
    try:
        with unshared():
            fitted = model.clone().fit(train)
            forecast = fitted.predict(HORIZON)
    except FailcastError as error:
        nothing = {"fitted": np.full(len(train), np.nan), "forecast": np.full(HORIZON, np.nan)}
        return nothing | {"seconds": np.nan, "learned": {}, "failed": str(error)}
    seconds = time.process_time() - start
    return {
        "fitted": fitted.fitted(),
        "forecast": forecast,
        "seconds": seconds,
        "learned": fitted.learned(),
        "failed": "",
    }


def summed(trend: Fit, fluctuation: Fit) -> Fit:
    """A pairing is the sum of its two fits, so twelve fits serve all 36."""
    return {name: trend[name] + fluctuation[name] for name in ("fitted", "forecast", "seconds", "failed")}


def scores(case: Case, fit: Fit, name: str = "") -> dict[str, Any]:
    """In-sample RMSE, the RMSE over the first k steps, and the time."""
    train, known = case.train_for(name), ~np.isnan(fit["fitted"])
    status = "failed" if fit["failed"] else "diverged" if why_diverged(train, fit["forecast"]) else ""
    with np.errstate(over="ignore"):
        return {
            "rmse_in": rmse(train[known], fit["fitted"][known]) if known.any() else np.nan,
            **{f"rmse_{steps}": rmse(case.test[:steps], fit["forecast"][:steps]) for steps in STEPS},
            "seconds": fit["seconds"],
            "status": status,
        }


def settings_text(fit: Fit) -> str:
    pairs = ((name.rpartition("__")[2], value) for name, value in fit["learned"].items() if value is not None)
    return str(fit["failed"]) or ", ".join(
        f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value}" for name, value in pairs
    )
