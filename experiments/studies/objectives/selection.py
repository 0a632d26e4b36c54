"""Choosing from a sweep, scoring a choice on the test data, and comparing groups of choices."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from core import Forecaster, mape, mse
from experiments.studies.objectives.design import Case
from search import min_max_compromise, non_dominated


def front_of(trials: pd.DataFrame, objectives: list[str]) -> pd.DataFrame:
    scored = trials.dropna(subset=objectives)
    return scored.iloc[non_dominated(scored[objectives])]


def select(trials: pd.DataFrame, accuracy: str, second: str | None) -> int:
    """The number of the trial with the least error or, given a `second` objective, of the Min-Max compromise."""
    objectives = [accuracy, second] if second else [accuracy]
    front = front_of(trials, objectives)
    return int(front["trial"].iloc[min_max_compromise(front[objectives])])


def last_step_errors(task: tuple[Forecaster, Case]) -> dict[str, float]:
    """Fit on the training data, and score the last step from every test origin."""
    model, case = task
    values, actual = case.series.values, case.last_steps
    predicted = model.clone().fit(values[: case.split]).predict_from(values, case.test_origins, case.horizon)[:, -1]
    return {"mse": mse(actual, predicted), "mape": mape(actual, predicted) if np.all(actual) else np.nan}


class Contrast(NamedTuple):
    """Matching cells of the tables: the geometric mean of their ratios, and how many are lower, equal and higher."""

    ratio: float
    lower: int
    equal: int
    higher: int

    @classmethod
    def of(cls, ours: ArrayLike, theirs: ArrayLike) -> "Contrast":
        # The floor makes two perfect forecasts a tie.
        logs = np.log(np.maximum(ours, 1e-300)) - np.log(np.maximum(theirs, 1e-300))
        logs = logs[~np.isnan(logs)]
        return cls(float(np.exp(logs.mean())), int(np.sum(logs < 0)), int(np.sum(logs == 0)), int(np.sum(logs > 0)))

    def __str__(self) -> str:
        cells = f"lower in {self.lower} cells, equal in {self.equal}, higher in {self.higher}"
        return f"{self.ratio:.3f} times ({cells})"
