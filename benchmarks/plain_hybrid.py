"""The SSA-SVR trial as one would write it with NumPy and scikit-learn. It shares no code with Failcast."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist, squareform
from sklearn.svm import SVR

HORIZON = 12
DEFAULTS = {
    "trend__sample": 204,
    "trend__window": 24,
    "trend__rank": 24,
    "fluctuation__sample": 204,
    "fluctuation__lags": 24,
}


def grid() -> list[dict[str, int]]:
    trend = [
        {"trend__sample": sample, "trend__window": window, "trend__rank": rank}
        for sample in range(12, 205, 4)
        for window in range(min(12, sample // 2), sample // 2 + 1, 4)
        for rank in range(min(12, window), min(window, 50) + 1, 4)
    ]
    fluctuation = [
        {"fluctuation__sample": sample, "fluctuation__lags": lags}
        for sample in range(12, 205, 2)
        for lags in range(min(12, sample // 2), sample // 2 + 1, 2)
    ]
    return [DEFAULTS | params for params in trend + fluctuation]


def diagonal_means(matrix: np.ndarray) -> np.ndarray:
    positions = np.add.outer(*map(np.arange, matrix.shape)).ravel()
    return np.bincount(positions, matrix.ravel()) / np.bincount(positions)


def split(train: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    left, values, right = np.linalg.svd(sliding_window_view(train, 12).T, full_matrices=False)
    trend = diagonal_means(values[0] * np.outer(left[:, 0], right[0]))
    return trend, train - trend


def ssa_forecast(y: np.ndarray, window: int, rank: int) -> np.ndarray:
    basis = np.linalg.svd(sliding_window_view(y, window).T, full_matrices=False)[0][:, :rank]
    if rank == window:
        path = list(y)
        for _ in range(HORIZON):
            path.append(-basis[:-1, -1] @ path[1 - window :] / basis[-1, -1])
        return np.array(path[-HORIZON:])
    shift, states = np.linalg.lstsq(basis[:-1], basis[1:])[0], [basis.T @ y[-window:]]
    for _ in range(HORIZON + window - 1):
        states.append(shift @ states[-1])
    return diagonal_means(basis @ np.array(states[1:]).T)[window - 1 : window - 1 + HORIZON]


def svr_forecast(y: np.ndarray, lags: int) -> np.ndarray:
    inputs, targets = sliding_window_view(y[:-1], lags), y[lags:]
    centre, scale, mean, deviation = inputs.mean(0), inputs.std(0, ddof=1), targets.mean(), targets.std(ddof=1)
    inputs, targets, rows = (inputs - centre) / scale, (targets - mean) / deviation, len(targets)
    distances, ranks = pdist(inputs, "sqeuclidean"), np.arange(1, 4)
    power = 1 + 2 / lags
    weights = (1 + lags / 2 - lags * (ranks**power - (ranks - 1) ** power) / (2 * 3 ** (2 / lags))) / 3
    noise = np.sqrt(1.5 * np.mean((targets - targets[np.argsort(squareform(distances))[:, :3]] @ weights) ** 2))
    epsilon = 3 * noise * np.sqrt(np.log(rows) / rows) if rows > 100 else noise / np.sqrt(rows)
    fitted = SVR(C=3, epsilon=epsilon, gamma=np.mean(1 / np.quantile(distances, [0.1, 0.9]))).fit(inputs, targets)
    path = list(y[-lags:])
    for _ in range(HORIZON):
        path.append(fitted.predict([(path[-lags:] - centre) / scale])[0] * deviation + mean)
    return np.array(path[-HORIZON:])


def trial(params: dict[str, int], trend: np.ndarray, fluctuation: np.ndarray, test: np.ndarray) -> float:
    forecast = ssa_forecast(trend[-params["trend__sample"] :], params["trend__window"], params["trend__rank"])
    forecast += svr_forecast(fluctuation[-params["fluctuation__sample"] :], params["fluctuation__lags"])
    return float(np.sqrt(np.mean((forecast - test) ** 2)))
