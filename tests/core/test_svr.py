import pytest

from core.models.svr import SVR
from support import reference_cases


@pytest.mark.parametrize("case", reference_cases("svr"))
def test_heuristics_match_r(case):
    learned, theirs = SVR(lags=case["L"]).fit(case["x"]).learned(), case["heuristic"]
    assert learned["C"] == pytest.approx(theirs["C"], rel=1e-12)
    assert learned["epsilon"] == pytest.approx(theirs["epsilon"], rel=1e-12)
    assert learned["gamma"] == pytest.approx(theirs["sigma_all_pairs_not_an_R_package_output"], rel=1e-12)
