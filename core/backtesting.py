"""One backtest yields everything that objectives are computed from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from core.arrays import Floats, Ints, as_values
from core.divergence import why_diverged
from core.errors import InputError
from core.lags import choose_lags
from core.models.base import Forecaster
from core.models.lagged import LagModel
from core.settings import Configurable
from core.sharing import sharing
from core.validation import Validation


@dataclass(frozen=True, eq=False)
class Backtest:
    """`actual` and `predicted` are origins x steps. `models` holds each fold's fitted model.

    `history` is what the first fold learned from. `diverged` says why a forecast exploded, or is None.
    """

    actual: Floats
    predicted: Floats
    origins: Ints
    models: tuple[Configurable, ...]
    history: Floats
    diverged: str | None = None

    def __post_init__(self) -> None:
        # Every objective of a trial reads the same arrays.
        for array in (self.actual, self.predicted, self.origins, self.history):
            array.flags.writeable = False

    @property
    def model(self) -> Configurable:
        """The last fold's fitted model."""
        return self.models[-1]


def folds_of(model: Forecaster, y: Floats, validation: Validation) -> list[range]:
    if validation.scheme == "rolling":
        return validation.rolling_folds(len(y))
    if not isinstance(model, LagModel):
        raise InputError(
            f"k-fold validation needs a model of lags, such as svr; {model!r} is not. Use scheme: rolling."
        )
    return validation.k_folds(len(y), choose_lags(y, model.lags))


def actual_values(y: Floats, folds: list[range], horizon: int) -> Floats:
    return y[np.concatenate(folds)[:, None] + np.arange(horizon)]


def backtest(model: Forecaster, y: ArrayLike, validation: Validation) -> Backtest:
    """Fit a copy of `model` in each fold and forecast from all its origins."""
    values = as_values(y)
    folds = folds_of(model, values, validation)
    models, forecasts, diverged = [], [], None
    with sharing():
        for fold in folds:
            fitted = model.clone()
            if validation.scheme == "kfold" and isinstance(fitted, LagModel):
                fitted.fit_without(values, fold)
                seen = values
            else:
                fitted.fit(values[: fold.start])
                seen = values[: fold[-1]]
            models.append(fitted)
            forecasts.append(fitted.predict_from(values, np.arange(fold.start, fold.stop), validation.horizon))
            diverged = diverged or why_diverged(seen, forecasts[-1])
    return Backtest(
        actual=actual_values(values, folds, validation.horizon),
        predicted=np.concatenate(forecasts),
        origins=np.concatenate(folds),
        models=tuple(models),
        history=values if validation.scheme == "kfold" else values[: folds[0].start],
        diverged=diverged,
    )
