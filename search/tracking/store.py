"""The few things that are done to an MLflow store, each safe to repeat."""

import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from filelock import FileLock

from search.tracking.uri import SQLITE, sqlite_path

ID_TAG, EXPERIMENT_PREFIX = "failcast.id", "failcast-"
# MLflow's limits on one request.
_MOST_METRICS, _MOST_PARAMS, _MOST_VALUE_LENGTH = 900, 100, 5_000
# The UI downloads a table whole.
_ROWS_PER_TABLE = 100_000
#: Name, value, step.
Point = tuple[str, float, int]


def safe_key(name: str) -> str:
    """`name` in the characters that MLflow allows in a key."""
    return re.sub(r"[^\w\-. ]", "_", name).strip(". ")[:240] or "_"


class Store:
    def __init__(self, uri: str) -> None:
        from mlflow import MlflowClient
        from mlflow.store.db import utils

        utils.MAX_RETRY_COUNT = 1  # We retry by ourselves, and say so meanwhile.
        self.uri, self._database = uri, sqlite_path(uri)
        if self._database:
            _create_database(self._database)
        self.client = MlflowClient(uri)
        self.client.search_experiments(max_results=1)
        self._experiments: dict[str, str] = {}

    def is_up(self) -> bool:
        self._experiments.clear()
        try:
            self.client.search_experiments(max_results=1)
        except Exception:
            return False
        return True

    def experiment(self, name: str) -> str:
        if name not in self._experiments:
            self._experiments[name] = self._find_experiment(EXPERIMENT_PREFIX + name)
        return self._experiments[name]

    def _find_experiment(self, name: str) -> str:
        from mlflow.exceptions import MlflowException

        if (found := self.client.get_experiment_by_name(name)) is None:
            beside_database = (self._database.parent / "mlartifacts" / name).as_uri() if self._database else None
            try:
                # The tag makes the UI open on runs, not on its GenAI pages.
                tags = {"mlflow.experimentKind": "custom_model_development"}
                return str(self.client.create_experiment(name, beside_database, tags))
            except MlflowException:  # Another search may have been quicker.
                if (found := self.client.get_experiment_by_name(name)) is None:
                    raise
        if found.lifecycle_stage != "active":
            self.client.restore_experiment(found.experiment_id)
        return str(found.experiment_id)

    def runs(self, experiment_id: str, tag: str, value: str) -> Iterator[Any]:
        """The runs with a tag, whose value must be one of our hexadecimal ids."""
        if not re.fullmatch(r"[0-9a-f]+", value):
            raise ValueError(f"{value!r} is not an id")
        token = None
        while True:
            page = self.client.search_runs([experiment_id], f"tags.`{tag}` = '{value}'", page_token=token)
            yield from page
            if not (token := page.token):
                return

    def run(self, experiment_id: str, our_id: str, name: str, created: float, tags: Mapping[str, str]) -> Any:
        """The run that carries `our_id`, created if there is none."""
        found = list(self.runs(experiment_id, ID_TAG, our_id))
        # A request that timed out may have been carried out after its retry.
        found.sort(key=lambda run: -len(run.data.params))
        for twin in found[1:]:
            self.client.delete_run(twin.info.run_id)
        return found[0] if found else self.create(experiment_id, name, created, {ID_TAG: our_id, **tags})

    def create(self, experiment_id: str, name: str, created: float, tags: Mapping[str, str]) -> Any:
        tags = {"mlflow.source.name": "failcast", "mlflow.source.type": "LOCAL", **tags}
        return self.client.create_run(experiment_id, int(created * 1000), tags, name[:240])

    def log(self, run_id: str, created: float, params: Mapping[str, Any], points: Sequence[Point] = ()) -> None:
        """Points are stamped with the run's own start, so that a repeat is the same row, which MLflow keeps once."""
        from mlflow.entities import Metric, Param

        entries = [Param(safe_key(name), str(value)[:_MOST_VALUE_LENGTH]) for name, value in params.items()]
        metrics = [Metric(safe_key(name), value, int(created * 1000), step) for name, value, step in points]
        while entries or metrics:
            self.client.log_batch(run_id, metrics[:_MOST_METRICS], entries[:_MOST_PARAMS])
            del entries[:_MOST_PARAMS], metrics[:_MOST_METRICS]

    def log_tables(self, run_id: str, columns: Sequence[str], tables: Mapping[str, Iterable[Sequence[Any]]]) -> None:
        """As `log_table` stores them, but at full precision, and replacing rather than appending."""
        with tempfile.TemporaryDirectory() as folder:
            names = []
            for name, rows in tables.items():
                rest, page = iter(rows), 1
                while chunk := list(islice(rest, _ROWS_PER_TABLE)):
                    names.append(f"{name}.json" if page == 1 else f"{name}-{page}.json")
                    Path(folder, names[-1]).write_text(json.dumps({"columns": list(columns), "data": chunk}))
                    page += 1
            self.client.log_artifacts(run_id, folder)
        listed = json.dumps([{"path": name, "type": "table"} for name in names])
        self.client.set_tag(run_id, "mlflow.loggedArtifacts", listed)


def _create_database(path: Path) -> None:
    """Build a new database aside and move it in: MLflow cannot open one whose creation was cut short."""
    if path.exists():
        return
    import sqlalchemy
    from mlflow.store.db import utils

    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.part")
    with FileLock(path.with_name(f".{path.name}.lock")):
        if not path.exists():
            draft.unlink(missing_ok=True)
            engine = sqlalchemy.create_engine(SQLITE + draft.as_posix())
            utils._initialize_tables(engine)
            engine.dispose()
            os.replace(draft, path)
