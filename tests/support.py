"""What tests share: the reference numbers and data that lie beside the checkout, and small series."""

import json
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")


def reference_cases(name, keep=lambda case: True):
    """R's cases as pytest parameters, each with its series under "train"; one skipped case without ../shared."""
    if not SHARED.is_dir():
        return [pytest.param(None, marks=needs_shared)]
    reference = json.loads((SHARED / "reference" / f"{name}.json").read_text())
    return [
        pytest.param(case | {"train": np.array(reference["series"][case["series"]]["train"], float)}, id=case["id"])
        for case in reference["cases"]
        if "do_not_assert" not in case and keep(case)
    ]


def assert_close(ours, theirs, tolerance):
    """Agreement relative to the largest reference value."""
    theirs = np.asarray(theirs, float)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def monthly(length=96, seed=0):
    """A positive series with a trend, a season of 12 and noise."""
    time = np.arange(length)
    return 20 + 0.08 * time + 3 * np.sin(2 * np.pi * time / 12) + np.random.default_rng(seed).normal(0, 0.8, length)
