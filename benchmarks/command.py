"""Timing the `failcast` command as a user meets it: in a new folder, with a new MLflow database."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"


@contextmanager
def timed_command(*arguments: object, status: int = 0) -> Iterator[tuple[float, Path]]:
    """The seconds by the clock, and the folder it ran in."""
    command = [Path(sys.executable).with_name("failcast"), *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - start
        if done.returncode != status:
            sys.exit(done.stderr)
        yield seconds, Path(folder)


def seconds_of(*arguments: object, status: int = 0) -> float:
    with timed_command(*arguments, status=status) as (seconds, _):
        return seconds
