"""Backtests along a fleet's clock."""

from dataclasses import dataclass, replace

import numpy as np

from core.arrays import Floats, Ints
from core.backtesting import Backtest
from core.data.fleet import Fleet
from core.errors import InputError
from core.fleet.base import FleetModel
from core.fleet.history import History, Origins, with_hindsight
from core.sharing import sharing
from core.validation import Validation

# Two more than a model needs, so that outlier fences leave it enough.
_FIRST_TRAINING = 5


@dataclass(frozen=True, eq=False)
class Fold:
    """A model learns from the `training` origins of `known`, then predicts the removals at `positions`."""

    known: History
    training: Origins
    origins: Origins
    positions: Ints


def fleet_folds(history: History, validation: Validation) -> list[Fold]:
    if validation.horizon != 1:
        raise InputError(
            f"A fleet model predicts each unit's next removal only, so the horizon must be 1; got {validation.horizon}."
        )
    return (_rolling_folds if validation.scheme == "rolling" else _k_folds)(history, validation)


def _rolling_folds(history: History, validation: Validation) -> list[Fold]:
    origins = history.origins()
    order = np.argsort(origins.time, kind="stable")
    finished = np.searchsorted(np.sort(history.times[history.intervals > 0]), origins.time[order])
    predictable = int(np.count_nonzero(finished >= _FIRST_TRAINING))
    size = validation.origins or max(1, min(predictable, (len(order) + 1) // 2) // validation.folds)
    needed = size + (validation.folds - 1) * (validation.stride or size)
    if predictable < needed:
        raise InputError(
            f"The fleet has too few removals to validate: it needs {_FIRST_TRAINING} to learn from, then at least "
            f"{needed} whose intervals began after those; of its {len(order)} removals, {predictable} did. "
            "Give a longer history" + (", or lower folds." if needed > 1 else ".")
        )
    folds = []
    for span in replace(validation, origins=size).rolling_folds(len(order)):
        positions = order[span.start : span.stop]
        known = history.before(origins.time[positions[0]])
        folds.append(Fold(known, known.origins(), origins[positions], positions))
    return folds


def _k_folds(history: History, validation: Validation) -> list[Fold]:
    origins = with_hindsight(history.origins())
    if len(origins) < (needed := max(validation.folds, 2 * _FIRST_TRAINING)):
        raise InputError(
            f"The fleet has too few removals to validate: {validation.folds} folds need at least {needed}; "
            f"got {len(origins)}. Give a longer history, or lower folds."
        )
    # Dealt out in turn: as mixed as a random split, without a seed.
    dealt = np.arange(len(origins)) % validation.folds
    held_out = (dealt == fold for fold in range(validation.folds))
    return [Fold(history, origins[~rows], origins[rows], np.flatnonzero(rows)) for rows in held_out]


def fleet_actual_values(fleet: Fleet, validation: Validation) -> Floats:
    """The intervals that `backtest_fleet` predicts, as removals x 1."""
    history = History.of(fleet)
    return history.intervals[np.concatenate([fold.positions for fold in fleet_folds(history, validation)]), None]


def fleet_origin_times(fleet: Fleet, validation: Validation) -> Floats:
    """When each interval that `backtest_fleet` predicts began, on the fleet's clock."""
    return np.concatenate([fold.origins.time for fold in fleet_folds(History.of(fleet), validation)])


def backtest_fleet(model: FleetModel, fleet: Fleet, validation: Validation) -> Backtest:
    """Predict each interval at the moment it began, from the removals that had happened by then.

    Intervals are ordered by when they began, and a copy of `model` is fitted at the start of each fold; by default
    the folds cover the later half. `scheme="kfold"` ignores the clock, as Baptista et al. (2016) do: look-ahead.
    The result's `origins` are the removals' positions, counting unit after unit.
    """
    history = History.of(fleet)
    folds = fleet_folds(history, validation)
    with sharing():
        models = tuple(model.clone().fit_on(fold.known, fold.training) for fold in folds)
        predicted = np.concatenate(
            [fitted.predict_from(history, fold.origins) for fitted, fold in zip(models, folds, strict=True)]
        )
    positions = np.concatenate([fold.positions for fold in folds])
    return Backtest(
        actual=history.intervals[positions, None],
        predicted=predicted[:, None],
        origins=positions,
        models=models,
        history=folds[0].known.intervals,
        diverged=None if np.isfinite(predicted).all() else "the forecast is not finite",
    )
