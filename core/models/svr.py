"""Recursive support vector regression (Wang et al. 2016, section 2.3; Liu and Zio 2016, section 2)."""

from typing import Any

from core.arrays import Floats
from core.kernel.machine import fit_machine
from core.models.lagged import LagModel
from core.registry import model
from core.settings import choice, real, whole


@model("svr")
class SVR(LagModel):
    """Support vector regression on standardised lags; C, epsilon and gamma come from heuristics unless given."""

    kernel: str = choice("rbf", "linear", "poly")
    C: float | None = real(None, 0, exclusive=True)
    epsilon: float | None = real(None, 0)
    gamma: float | None = real(None, 0, exclusive=True)
    degree: int = whole(3, 1, 10)

    cheap_settings = ("C", "epsilon")

    def _fit_rows(self, inputs: Floats, targets: Floats) -> None:
        self.machine_ = fit_machine(
            inputs, targets, kernel=self.kernel, C=self.C, epsilon=self.epsilon, gamma=self.gamma, degree=self.degree
        )

    def _predict_rows(self, inputs: Floats) -> Floats:
        return self.machine_.predict(inputs)

    def learned(self) -> dict[str, Any]:
        machine = self.machine_
        return {"lags": self.lags_, "C": machine.C, "epsilon": machine.epsilon, "gamma": machine.gamma}
