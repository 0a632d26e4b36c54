"""Files that released versions wrote must still open. Add a folder for each new format; never rewrite an old one."""

import json
import shutil

import pandas as pd
import pytest
from runs import assert_exactly_once, mlflow_client
from support import ROOT

import search
from experiments.report import write_report

every_format = pytest.mark.parametrize("version", ["format-1"])


@pytest.fixture
def stored(version, tmp_path):
    return shutil.copytree(ROOT / "tests/stored" / version, tmp_path / "stored")


@every_format
def test_a_finished_search_opens_and_a_cut_one_resumes(stored):
    expected = pd.read_csv(stored / "search/trials.csv", float_precision="round_trip")
    best = json.loads((stored / "search/result.json").read_text())["best"]
    loaded = search.load_result(stored / "search")
    pd.testing.assert_frame_equal(loaded.trials, expected)
    assert (loaded.best_params, loaded.best_objectives) == (best["params"], best["objectives"])

    journal = stored / "search/journal.jsonl"
    journal.write_text("".join(journal.read_text().splitlines(keepends=True)[:4]))
    resumed = search.run(stored / "spec.yaml", stored / "search", ray="off", tracking_uri="off")
    pd.testing.assert_frame_equal(resumed.trials, expected, rtol=1e-6)


@every_format
def test_stored_work_reaches_mlflow_and_its_model_predicts(stored, tmp_path):
    import mlflow

    uri = f"sqlite:///{tmp_path}/mlflow.db"
    search.sync(stored, uri)
    assert_exactly_once(stored / "search", uri)
    client = mlflow_client(uri)
    (run,) = client.search_runs([client.get_experiment_by_name("failcast-forecasts").experiment_id])
    predicted = mlflow.pyfunc.load_model(f"runs:/{run.info.run_id}/model").predict({"horizon": 3})
    assert list(predicted["forecast"]) == pytest.approx(list(pd.read_csv(stored / "forecast/forecast.csv")["forecast"]))


@every_format
def test_stored_findings_still_make_a_report(stored):
    findings = json.loads((stored / "reproduce/fleet/findings.json").read_text())
    page = write_report(stored / "reproduce").read_text()
    assert all(cell["text"] in page for cell in findings["tables"][0]["rows"][0])
