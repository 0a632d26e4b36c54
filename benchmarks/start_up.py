"""How soon the command answers, and what the first run after an installation costs.

python benchmarks/start_up.py
"""

import os
import statistics
import tempfile
from pathlib import Path

from command import EXAMPLES, seconds_of


def main() -> None:
    with tempfile.TemporaryDirectory() as home:
        (spec := Path(home, "spec.yaml")).write_text((EXAMPLES / "spec.yaml").read_text().replace("gamma", "gama"))
        print(f"--help: {statistics.median(seconds_of('--help') for _ in range(9)):.2f} s (median of 9)")
        mistake = statistics.median(seconds_of("search", spec, status=2) for _ in range(9))
        print(f"A mistake in a spec: {mistake:.2f} s (median of 9)")
        os.environ["NUMBA_CACHE_DIR"] = home
        cold, warm = (seconds_of("search", EXAMPLES / "stepwise.yaml") for _ in range(2))
    print(f"The stepwise grid: {cold:.1f} s while compiling, then {warm:.1f} s")


if __name__ == "__main__":
    main()
