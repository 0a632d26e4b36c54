"""Joining a running Ray cluster."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlsplit

from core.errors import InputError
from search.executors.ray_init import QUIET, environment, init_ray

_CONNECT_SECONDS = 3


@contextmanager
def cluster(address: str) -> Iterator[Any]:
    if address != "auto":
        _check_reachable(address)
    with environment(QUIET):
        import ray

        try:
            init_ray(ray, address=address)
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
