"""Starting a private Ray, or joining a cluster."""

import logging
import os
import secrets
import site
import socket
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from core.errors import InputError
from search.executors.threads import ONE_THREAD

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
}
_CONNECT_SECONDS = 3
# Ray's socket names must fit 107 bytes, of which it takes about 70.
_MAX_TEMP_PATH = 18
_OBJECT_STORE_BYTES = 500_000_000


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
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
def connected(address: str, workers: int | None) -> Iterator[Any]:
    """The `ray` module, connected. A connection that the caller made is used as it is, and left open."""
    if (ray := sys.modules.get("ray")) and ray.is_initialized():
        yield ray
        return
    with _private(workers) if address == "local" else _cluster(address) as ray:
        yield ray


def _init(ray: Any, **options: Any) -> None:
    from ray._private import utils

    # Ray would record the command line, which may hold a tracking password.
    entrypoint, utils.get_entrypoint_name = utils.get_entrypoint_name, lambda: "failcast"
    try:
        # Without `_client_job` the workers import from the working folder, where a search.py would shadow ours.
        config = ray.job_config.JobConfig(_client_job=True)
        ray.init(job_config=config, log_to_driver=False, logging_level=logging.CRITICAL, **options)
    finally:
        utils.get_entrypoint_name = entrypoint


@contextmanager
def _private(workers: int | None) -> Iterator[Any]:
    parent = None if len(tempfile.gettempdir()) <= _MAX_TEMP_PATH else "/tmp"
    with tempfile.TemporaryDirectory(prefix="fc", dir=parent, ignore_cleanup_errors=True) as home:
        # Without this file the head asks cloud metadata addresses where it is, even with statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        private = {
            "HOME": home,
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
            "PYTHONUSERBASE": site.getuserbase(),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Loopback only, on Linux too.
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
        }
        with _environment(_QUIET | ONE_THREAD | private):
            import ray
            from ray._private import ray_constants

            clusters_allowed, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
            tokens = ray._raylet.AuthenticationTokenLoader.instance()
            tokens.reset_cache()
            try:
                _init(
                    ray,
                    address="local",
                    num_cpus=workers,
                    num_gpus=0,
                    include_dashboard=False,
                    object_store_memory=_OBJECT_STORE_BYTES,
                    _temp_dir=home,
                )
            except BaseException:
                ray.shutdown()
                raise
        try:
            yield ray
        finally:
            ray.shutdown()
            tokens.reset_cache()
            ray_constants.ENABLE_RAY_CLUSTER = clusters_allowed


@contextmanager
def _cluster(address: str) -> Iterator[Any]:
    if address != "auto":
        _check_reachable(address)
    with _environment(_QUIET):
        import ray

        try:
            _init(ray, address=address)
        except ray.exceptions.AuthenticationError:
            raise InputError(
                f"Ray at {address} refused the token. Set RAY_AUTH_TOKEN, or ~/.ray/auth_token, to the cluster's."
            ) from None
        except (ConnectionError, RuntimeError, ValueError) as error:
            raise InputError(f"Cannot join Ray at {address}: {' '.join(str(error).split())[:200]}") from None
    try:
        yield ray
    finally:
        ray.shutdown()


def _check_reachable(address: str) -> None:
    """Ray itself would retry for minutes."""
    try:
        parts = urlsplit(address if "://" in address else f"//{address}")
        if not parts.hostname or not parts.port:
            raise ValueError
    except ValueError:
        raise InputError(f"--ray takes local, off, auto or a cluster's HOST:PORT; got {address!r}.") from None
    try:
        socket.create_connection((parts.hostname, parts.port), timeout=_CONNECT_SECONDS).close()
    except OSError as error:
        reason = error.strerror or "no answer"
        raise InputError(f"Cannot reach Ray at {address} ({reason}). Check the address, or use --ray local.") from None
