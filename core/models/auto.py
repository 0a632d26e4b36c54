"""The automatic model: a forecast combination (Bates and Granger 1969) of rehearsed candidates."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats, Ints
from core.auto.blend import Blend
from core.auto.candidates import candidates
from core.auto.leaderboard import Leaderboard
from core.auto.rehearsal import Rehearsal, check_forecastable, floored
from core.divergence import why_diverged
from core.limits import MAX_HORIZON
from core.models.base import Forecaster
from core.registry import model
from core.settings import whole

#: Works like the built-in `map`, on a pure function whose results are text or arrays.
Mapper = Callable[[Callable[[Any], Any], list[Any]], Iterable[Any]]

_DEFAULT_HORIZON = 12
_WINDOW = 1_000
_WINDOW_SEASONS = 4
_LONGEST_WINDOW = 5_000
# InputError and NumPy's LinAlgError are both ValueErrors.
_CANNOT_FIT = (ValueError, ArithmeticError)


@model("auto")
class Auto(Forecaster):
    """Tries the papers' hybrids, ETS, ARIMA, Theta and baselines on recent values, and combines the best.

    Candidates are judged on forecasts of `horizon` steps (12 by default). It learns from the last 1,000 values,
    or four seasons up to 5,000 values. `leaderboard_` holds every candidate's error, or why it was dropped.
    """

    horizon: int | None = whole(None, 1, MAX_HORIZON)
    period: int | None = whole(None, 1)
    seed: int | None = whole(None, 0)

    @property
    def min_history(self) -> int:
        return self._skipped + max(each.min_history for each in self.models_.values())

    @property
    def _skipped(self) -> int:
        return len(self.y_) - len(self.rehearsal_.y)

    def learned(self) -> dict[str, Any]:
        return {f"{name}__weight": weight for name, weight in self.blend_.weights.items()}

    def fit(self, y: ArrayLike, mapper: Mapper = map) -> Self:
        """`mapper` may rehearse the candidates side by side; the result does not depend on it."""
        self._prepare(y)
        self._fit(self.y_, mapper)
        self._is_fitted = True
        return self

    def _fit(self, y: Floats, mapper: Mapper = map) -> None:
        check_forecastable(y)
        recent = y[-max(_WINDOW, min(_WINDOW_SEASONS * (self.period or 1), _LONGEST_WINDOW)) :]
        horizon = self.horizon or _DEFAULT_HORIZON
        self.rehearsal_ = rehearsal = Rehearsal.on(recent, horizon)
        models = candidates(recent, self.period, self.seed)
        outcomes = dict(zip(models, mapper(partial(_rehearse, rehearsal), list(models.values())), strict=True))
        failures = {name: each for name, each in outcomes.items() if isinstance(each, str)}
        forecasts = {name: floored(each, y) for name, each in outcomes.items() if name not in failures}

        # Only the blend's members are fitted to everything. If one fails there, the rest are blended anew.
        fitted: dict[str, Forecaster] = {}
        while True:
            self.blend_ = Blend.learn(rehearsal, forecasts)
            waiting = [name for name in self.blend_.weights if name not in fitted]
            if not waiting:
                break
            for name in waiting:
                if reason := _fit_finally(models[name], recent, horizon):
                    failures[name] = reason
                    del forecasts[name]
                else:
                    fitted[name] = models[name]
        self.models_ = {name: fitted[name] for name in self.blend_.weights}
        self.rehearsed_ = self.blend_.of(forecasts)
        forecasts["auto"] = self.rehearsed_
        self.leaderboard_ = Leaderboard.of(rehearsal, forecasts, "auto", self.blend_.weights, failures)

    def _forecast_many(self, y: Floats, origins: Ints, horizon: int) -> Floats:
        recent, positions = y[self._skipped :], origins - self._skipped
        forecasts = {name: each.predict_from(recent, positions, horizon) for name, each in self.models_.items()}
        return self.blend_.of({name: floored(each, self.y_) for name, each in forecasts.items()})


def _rehearse(rehearsal: Rehearsal, candidate: Forecaster) -> Floats | str:
    """The candidate's forecasts, or why it is dropped."""
    try:
        with np.errstate(all="ignore"):
            forecasts = rehearsal.forecasts(candidate)
    except _CANNOT_FIT as error:
        return _failed(error)
    return _diverged(rehearsal.y, forecasts) or forecasts


def _fit_finally(candidate: Forecaster, y: Floats, horizon: int) -> str | None:
    try:
        with np.errstate(all="ignore"):
            return _diverged(y, candidate.fit(y).predict(horizon))
    except _CANNOT_FIT as error:
        return _failed(error)


def _failed(error: Exception) -> str:
    # The remedy that follows the first sentence is for someone who named this model.
    return f"failed: {str(error).split('. ')[0]}"


def _diverged(y: Floats, forecasts: Floats) -> str | None:
    reason = why_diverged(y, forecasts)
    return reason and f"diverged: {reason}"
