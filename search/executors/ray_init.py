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


@contextmanager
def replaced(owner: object, **attributes: object) -> Iterator[None]:
    """Swap parts of Ray for which it has no switch. One that a later Ray has dropped is left alone."""
    before = {name: getattr(owner, name) for name in attributes if hasattr(owner, name)}
    for name in before:
        setattr(owner, name, attributes[name])
    try:
        yield
    finally:
        for name, value in before.items():
            setattr(owner, name, value)


def init_ray(ray: Any, **options: Any) -> None:
    # Without `_client_job` the workers import from the working folder, where a search.py would shadow ours.
    config = ray.job_config.JobConfig(_client_job=True)
    with (
        # Ray would record the command line, which may hold a tracking password.
        replaced(ray._private.utils, get_entrypoint_name=lambda: "failcast"),
        # It would also print a page about every dead worker, which the scheduler reports in a line.
        replaced(ray._private.worker, listen_error_messages=lambda *_: None),
    ):
        ray.init(job_config=config, log_to_driver=False, logging_level=logging.CRITICAL, **options)
