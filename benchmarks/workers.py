"""Two Ray workers against one on a long sweep, as whole commands.

python benchmarks/workers.py
"""

import json
import tempfile
from pathlib import Path

from command import timed_command

SPEC = {
    "data": "musa-sys5",
    "model": "svr",
    "space": {
        "lags": {"low": 2, "high": 41},
        "gamma": {"low": 0.003, "high": 1, "log": True, "points": 10},
        "epsilon": [0.01, 0.03, 0.1, 0.3],
        "C": [0.3, 1, 3, 10, 30],
    },
    "validation": {"horizon": 10, "folds": 5},
}


def main() -> None:
    seconds, tables = [], []
    with tempfile.TemporaryDirectory() as home:
        (spec := Path(home, "spec.yaml")).write_text(json.dumps(SPEC))
        for workers in (1, 2):
            with timed_command("search", spec, "--out", "out", "--workers", workers) as (elapsed, folder):
                seconds.append(elapsed)
                tables.append((folder / "out/trials.csv").read_text())
    print(
        f"{len(tables[0].splitlines()) - 1:,} trials: one worker {seconds[0]:.0f} s, two {seconds[1]:.0f} s, "
        f"{seconds[0] / seconds[1]:.2f} times; identical trials: {tables[0] == tables[1]}"
    )


if __name__ == "__main__":
    main()
