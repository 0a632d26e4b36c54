"""The rules for C, epsilon and gamma that R's rminer and kernlab apply to standardised rows."""

import math

import numpy as np

from core.arrays import Floats

#: Cherkassky and Ma (2004): the target's mean plus three standard deviations.
C = 3.0
_SAMPLED_ROWS = 1_000


def _sample(inputs: Floats) -> tuple[np.ndarray, Floats]:
    from scipy.spatial.distance import cdist

    rows = np.unique(np.linspace(0, len(inputs) - 1, _SAMPLED_ROWS).astype(int))
    return rows, cdist(inputs[rows], inputs[rows], "sqeuclidean")


def epsilon(inputs: Floats, targets: Floats) -> float:
    count, width = inputs.shape
    rows, distances = _sample(inputs)
    np.fill_diagonal(distances, -1)
    nearest = np.argsort(distances, axis=1, kind="stable")[:, :3]
    weights = (1 + width / 2 - width * np.diff(np.arange(4.0) ** (1 + 2 / width)) / (2 * 3 ** (2 / width))) / 3
    weights = weights[: nearest.shape[1]] / weights[: nearest.shape[1]].sum()
    noise = math.sqrt(1.5 * np.mean((targets[rows] - targets[rows][nearest] @ weights) ** 2))
    return 3 * noise * math.sqrt(math.log(count) / count) if count > 100 else noise / math.sqrt(count)


def gamma(inputs: Floats) -> float:
    pairs = np.triu(_sample(inputs)[1])
    pairs = pairs[pairs > 0]
    return float(np.mean(1 / np.quantile(pairs, [0.1, 0.9]))) if len(pairs) else 1.0
