"""The stepwise grid of Wang et al. (2016), 5,815 trials: the whole command against three peers.

    python benchmarks/stepwise_grid.py

The peers run `plain_hybrid.trial`, with the decomposition done once. The bare loop runs every trial. The two that
log run an evenly spaced sample, and their time is scaled up; their start-up and their database's creation are not
counted, while Failcast's are.
"""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import plain_hybrid
from command import EXAMPLES, seconds_of, timed_command
from threadpoolctl import threadpool_limits

from core import load_dataset
from search import load_result
from search.executors.ray_private import private_ray

OPTUNA_TRIALS, TUNE_TRIALS = 400, 150
Trial = Callable[[dict[str, int]], float]
Grid = list[dict[str, int]]


def new_store(folder: str) -> str:
    import mlflow

    mlflow.set_tracking_uri(uri := f"sqlite:///{folder}/peer.db")
    mlflow.set_experiment(experiment_id=mlflow.create_experiment("peer", f"{folder}/artifacts"))
    return uri


def optuna_seconds(trial: Trial, grid: Grid, folder: str) -> float:
    import mlflow
    import optuna

    def objective(proposal: optuna.Trial) -> float:
        params = {name: proposal.suggest_int(name, 1, 204) for name in plain_hybrid.DEFAULTS}
        with mlflow.start_run():
            mlflow.log_params(params)
            mlflow.log_metric("rmse", error := trial(params))
        return error

    new_store(folder)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler())
    for params in grid:
        study.enqueue_trial(params)
    start = time.perf_counter()
    study.optimize(objective, n_trials=len(grid))
    return time.perf_counter() - start


def tune_seconds(trial: Trial, grid: Grid, folder: str) -> float:
    uri = new_store(folder)
    with private_ray(None) as ray:
        from ray import tune
        from ray.air.integrations.mlflow import MLflowLoggerCallback

        ray.cloudpickle.register_pickle_by_value(plain_hybrid)
        logger = MLflowLoggerCallback(tracking_uri=uri, experiment_name="peer")
        tuner = tune.Tuner(
            lambda config: {"rmse": trial(config["params"])},
            param_space={"params": tune.grid_search(grid)},
            tune_config=tune.TuneConfig(reuse_actors=True),
            run_config=tune.RunConfig(storage_path=folder, callbacks=[logger], verbose=0),
        )
        start = time.perf_counter()
        if tuner.fit().num_errors:
            sys.exit("Some of Ray Tune's trials failed.")
        return time.perf_counter() - start


def main() -> None:
    os.environ.setdefault("MLFLOW_DISABLE_TELEMETRY", "true")
    search = "search", EXAMPLES / "stepwise.yaml", "--out", "out"
    with timed_command(*search) as (first, folder):
        trials = load_result(folder / "out").trials
    ours = statistics.median([first, seconds_of(*search), seconds_of(*search)])
    every_child = seconds_of(*search, "--child-runs", "all")
    print(f"Failcast: {ours:.1f} s (median of 3); with --child-runs all: {every_child:.0f} s")
    print(f"Failcast with --ray auto: {seconds_of(*search, '--ray', 'auto'):.1f} s", flush=True)

    values, grid = load_dataset("musa-sys5-daily").values[-216:], plain_hybrid.grid()
    trend, fluctuation = plain_hybrid.split(values[:204])
    trial = partial(plain_hybrid.trial, trend=trend, fluctuation=fluctuation, test=values[204:])
    start = time.perf_counter()
    plain = np.array([trial(params) for params in grid])
    peers = {"Bare loop": time.perf_counter() - start}
    gaps = np.abs(trials["rmse"] / plain - 1).dropna()
    print(f"{len(gaps):,} RMSEs that did not diverge differ by {gaps.median():.0e} (median), {gaps.max():.0e} (most)")
    print(f"The same best trial: {plain.argmin() == trials['rmse'].idxmin()}")
    for name, peer, count in (("Optuna", optuna_seconds, OPTUNA_TRIALS), ("Ray Tune", tune_seconds, TUNE_TRIALS)):
        sample = grid[:: len(grid) // count]
        with tempfile.TemporaryDirectory() as folder:
            peers[f"{name} with MLflow ({len(sample)} trials)"] = peer(trial, sample, folder) * len(grid) / len(sample)
    for name, seconds in peers.items():
        print(
            f"{name}: {1e3 * seconds / len(grid):.1f} ms a trial, {seconds:.0f} s in all; "
            f"{seconds / ours:.1f} times Failcast, {seconds / every_child:.2f} times with every child run"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
