"""An epsilon-SVR on standardised rows."""

from dataclasses import dataclass

import numpy as np

from core.arrays import Floats
from core.kernel import heuristics


@dataclass(frozen=True, eq=False)
class Machine:
    """A fitted SVR. `C`, `epsilon` and `gamma` are on the standardised scale."""

    C: float
    epsilon: float
    gamma: float
    _parts: tuple

    def predict(self, inputs: Floats) -> Floats:
        svr, centre, scale, target_centre, target_scale = self._parts
        return svr.predict((inputs - centre) / scale) * target_scale + target_centre


def fit_machine(
    inputs: Floats,
    targets: Floats,
    *,
    kernel: str = "rbf",
    C: float | None = None,
    epsilon: float | None = None,
    gamma: float | None = None,
    degree: int = 3,
    scaling: str = "standard",
) -> Machine:
    from sklearn.svm import SVR

    centre, scale = inputs.mean(axis=0), inputs.std(axis=0, ddof=1)
    scale[scale == 0] = 1
    target_centre, target_scale = targets.mean(), targets.std(ddof=1) or 1.0
    if scaling == "range":
        centre, scale = inputs.min(axis=0), np.where(np.ptp(inputs, axis=0) == 0, 1, np.ptp(inputs, axis=0))
        target_centre, target_scale = targets.min(), np.ptp(targets) or 1.0
    inputs, targets = (inputs - centre) / scale, (targets - target_centre) / target_scale
    C, gamma = C or heuristics.C, gamma or heuristics.gamma(inputs)
    epsilon = heuristics.epsilon(inputs, targets) if epsilon is None else epsilon
    svr = SVR(kernel=kernel, C=C, epsilon=epsilon, gamma=gamma, degree=degree, max_iter=1_000_000)
    svr.fit(inputs, targets)
    return Machine(C, epsilon, gamma, (svr, centre, scale, target_centre, target_scale))
