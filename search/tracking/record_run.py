"""Making one MLflow run match a record."""

from importlib.metadata import version
from pathlib import Path

from search.tracking.record_file import MODEL_FILE, read_record
from search.tracking.store import Store


class RecordRun:
    run_id: str | None = None
    experiment_id: str | None = None

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def forget(self) -> None:
        self.run_id = None

    def read(self) -> None:
        self._record = read_record(self._folder)

    def publish(self, store: Store, last: bool) -> bool:
        record = self._record
        self.experiment_id = store.experiment(record["experiment"])
        run = store.run(self.experiment_id, record["id"], record["name"], record["created"], record["tags"])
        run_id = self.run_id = run.info.run_id
        if run.info.status == "FINISHED":
            return True
        store.log(
            run_id, record["created"], record["params"], [(name, value, 0) for name, value in record["metrics"].items()]
        )
        for name in record["artifacts"]:
            path = self._folder / name
            if not path.resolve().is_relative_to(self._folder.resolve()):
                raise ValueError(f"{name} lies outside {self._folder}")
            if path.is_dir():
                store.client.log_artifacts(run_id, str(path), name)
            elif path.exists():
                store.client.log_artifact(run_id, str(path))
        if record["model"] and not (run.outputs and run.outputs.model_outputs):
            self._log_model(store, run_id)
        store.client.set_terminated(run_id, "FINISHED")
        return True

    def _log_model(self, store: Store, run_id: str) -> None:
        import mlflow

        mlflow.set_tracking_uri(store.uri)
        mlflow.start_run(run_id)
        try:
            mlflow.pyfunc.log_model(
                name="model",
                loader_module="search.tracking.saved_model",
                data_path=str(self._folder / MODEL_FILE),
                pip_requirements=[f"failcast>={version('failcast')}"],
            )
        finally:
            mlflow.end_run("RUNNING")
