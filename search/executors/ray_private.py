"""Starting a Ray that listens on loopback only, needs a token, and calls nobody."""

import os
import secrets
import site
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from search.executors.ray_init import QUIET, environment, init_ray
from search.executors.threads import ONE_THREAD

# Ray's socket names must fit 107 bytes, of which it takes about 70.
_MAX_TEMP_PATH = 18
_OBJECT_STORE_BYTES = 500_000_000


@contextmanager
def private_ray(workers: int | None) -> Iterator[Any]:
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
        with environment(QUIET | ONE_THREAD | private):
            import ray
            from ray._private import ray_constants

            clusters_allowed, ray_constants.ENABLE_RAY_CLUSTER = ray_constants.ENABLE_RAY_CLUSTER, False
            tokens = ray._raylet.AuthenticationTokenLoader.instance()
            tokens.reset_cache()
            try:
                init_ray(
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
