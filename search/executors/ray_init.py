"""What starting a private Ray and joining a cluster have in common."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}


@contextmanager
def environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def init_ray(ray: Any, **options: Any) -> None:
    from ray._private import utils

    # Ray would record the command line, which may hold a tracking password.
    entrypoint, utils.get_entrypoint_name = utils.get_entrypoint_name, lambda: "failcast"
    try:
        # Without `_client_job` the workers import from the working folder, where a search.py would shadow ours.
        config = ray.job_config.JobConfig(_client_job=True)
        ray.init(job_config=config, log_to_driver=False, logging_level=logging.CRITICAL, **options)
    finally:
        utils.get_entrypoint_name = entrypoint
