"""One case's predictions, and the paper's measures of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core import Floats, Forecaster
from experiments.studies.eemd.design import ENDS, EXTENDED, PROPOSED, SINGLES, WEIGHTED, Case


@dataclass(frozen=True, eq=False)
class Outcome:
    """`predicted` is in the data's own unit: in-sample values (NaN before a model's first), then one-step forecasts.

    Wherever a part is asked for, it is "fit" or "test".
    """

    case: Case
    models: dict[str, Forecaster]
    predicted: dict[str, Floats] = field(default_factory=dict)
    learned: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def hybrids(self) -> list[str]:
        return [name for name in (PROPOSED, WEIGHTED, EXTENDED, ENDS) if name in self.predicted]

    def errors(self, model: str, part: str) -> Floats:
        """In standard deviations of the whole series, under both protocols: a unit chosen after forecasting."""
        errors = (self.case.raw - self.predicted[model]) / self.case.raw.std(ddof=1)
        fit, test = np.split(errors, [self.case.split])
        return test if part == "test" else fit[~np.isnan(fit)]

    def rmse(self, model: str, part: str) -> float:
        """Infinite for a model whose forecasts are not finite, so that it cannot be the best."""
        with np.errstate(over="ignore"):
            value = float(np.sqrt(np.mean(self.errors(model, part) ** 2)))
        return value if np.isfinite(value) else np.inf

    def rmse_eq9(self, model: str, part: str) -> float:
        """Eq. 9, which divides the root of the sum of squares by n, not by its root."""
        return self.rmse(model, part) / len(self.errors(model, part)) ** 0.5

    def best_single(self, part: str) -> str:
        return min(SINGLES, key=lambda model: self.rmse_eq9(model, part))

    def rer(self, model: str, part: str) -> float:
        """Eq. 10: by how many percent `model` lowers the best single model's error."""
        best = self.rmse_eq9(self.best_single(part), part)
        return 100 * (1 - self.rmse_eq9(model, part) / best) if best else np.nan

    def p_value(self, model: str) -> float:
        """Diebold-Mariano, two-sided, on the squared test errors of `model` and the best single model."""
        from statsmodels.tsa.stattools import diebold_mariano_test

        ours, theirs = self.errors(model, "test"), self.errors(self.best_single("test"), "test")
        return diebold_mariano_test(np.zeros(len(ours)), ours, theirs, harvey_adj=True).pvalue

    def ref(self, model: str, scale: str) -> Floats:
        """Eq. 11 at each test point, on the "raw" values or their "z-scores". It is NaN where the value is zero."""
        raw = self.case.raw
        sizes = np.abs(raw - (raw.mean() if scale == "z-scores" else 0))[self.case.split :] / raw.std(ddof=1)
        return np.abs(self.errors(model, "test")) / np.where(sizes > 0, sizes, np.nan)
