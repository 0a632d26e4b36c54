"""Imports run one way, and the studies use the public API alone."""

import ast

import pytest
from support import ROOT

import core
import search


def imports(folder):
    """Every (file, imported module) under `folder`, those inside functions too."""
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield path, node.module


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("core", {"search", "experiments", "ray", "optuna", "mlflow"}),
        ("search", {"experiments"}),
        ("search/strategies", {"ray", "mlflow"}),
        ("experiments", {"ray", "optuna", "mlflow"}),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    found = list(imports(folder))
    assert found
    assert [(path, module) for path, module in found if module.partition(".")[0] in forbidden] == []


def test_studies_use_public_names_only():
    assert [each for each in imports("experiments/studies") if each[1].startswith(("core.", "search."))] == []


@pytest.mark.parametrize("package", [core, search], ids=lambda package: package.__name__)
def test_every_public_name_exists_and_is_documented(package):
    manual = (ROOT / "docs/python-api.md").read_text()
    for name in package.__all__:
        assert type(getattr(package, name)).__name__ != "module", f"a module hides {name}"
        assert f"`{name}`" in manual or f"`{name}(" in manual, name
