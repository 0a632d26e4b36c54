"""The paper's design: its cleaning, its validation and its models."""

from dataclasses import dataclass
from typing import Any

from core import (
    Fleet,
    FleetModel,
    Floats,
    InputError,
    Validation,
    clean_fleet,
    fleet_before,
    fleet_origin_times,
    make_model,
)

LIFE_USAGE, ARMA, SVM = PAPERS_MODELS = ("life usage", "ARMA", "SVM")
BASELINES = ("fleet mean", "last interval")
_OUTLIERS, _MIN_REMOVALS = "both", 10


@dataclass(frozen=True)
class Case:
    """One fleet under one protocol. Under `paper` it is cleaned whole, and cross-validated without its clock."""

    fleet: Fleet
    protocol: str
    validation: Validation

    @classmethod
    def of(cls, fleet: Fleet, protocol: str) -> "Case":
        if protocol == "strict":
            return cls(fleet, protocol, Validation(folds=5))
        try:
            return cls(clean_fleet(fleet, _OUTLIERS, _MIN_REMOVALS), protocol, Validation(folds=10, scheme="kfold"))
        except InputError:
            raise InputError(
                f"{fleet.name} has too few removals for the paper's cleaning, which keeps only units with at least "
                f"{_MIN_REMOVALS} that are not outliers. Give a longer history, or --protocol strict."
            ) from None

    @property
    def key(self) -> tuple[str, str]:
        return self.fleet.name, self.protocol

    @property
    def cleaning(self) -> dict[str, Any]:
        return {"outliers": _OUTLIERS} if self.protocol == "strict" else {}

    @property
    def began(self) -> Floats:
        """When each scored interval began, on the fleet's clock."""
        return fleet_origin_times(self.fleet, self.validation)


def models(case: Case, tuned: dict[str, Any]) -> dict[str, FleetModel]:
    """The paper's three, their variants, and the baselines that it lacks."""
    return {
        LIFE_USAGE: make_model("weibull", **case.cleaning),
        ARMA: make_model("running-mean", **case.cleaning),
        SVM: make_model("fleet-svr", **case.cleaning),
        "life usage, 3 parameters": make_model("weibull", parameters=3, **case.cleaning),
        "life usage, median": make_model("weibull", life="median", **case.cleaning),
        "ARMA(1,1)": make_model("fleet-arma", **case.cleaning),
        "SVM, tuned": make_model("fleet-svr", **case.cleaning, **tuned),
        "running mean, borrowing": make_model("running-mean", borrow="auto"),
        BASELINES[0]: make_model("fleet-mean"),
        BASELINES[1]: make_model("running-mean", window=1),
    }


def search_spec(case: Case, quick: bool) -> dict[str, Any]:
    """The paper gives no C or epsilon. Under `strict` they are chosen on the removals before the scored ones."""
    is_paper = case.protocol == "paper"
    return {
        "name": f"fleet-svr on {case.fleet.name} ({case.protocol})",
        "data": case.fleet if is_paper else fleet_before(case.fleet, case.began[0]),
        "model": "fleet-svr",
        "params": case.cleaning,
        "space": {
            "C": [0.01, 1.0] if quick else [0.01, 0.1, 1.0, 10.0],
            "epsilon": [0.1, 0.5] if quick else [0.01, 0.1, 0.5, 1.0],
            "bounded": [True] if quick else [True, False],
        },
        "validation": case.validation if is_paper else Validation(folds=3),
        "objectives": ["mae"],
        "protocol": case.protocol,
    }
