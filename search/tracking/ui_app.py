"""MLflow's own server, with a front page that leads to our runs. Run by `server.py` as a process of its own."""

import json
import os
import sys
import threading
from pathlib import Path

from search.tracking.store import EXPERIMENT_PREFIX
from search.tracking.uri import page_url

# MLflow keeps these choices in the browser. Unset, it shows its GenAI menu and opens a chat panel over the runs.
_FIRST_VISIT = {"mlflow.workflowType_v1": '"machine_learning"', "mlflow.assistant.fab.autoOpenedOnFirstLoad_v1": "true"}
_SCRIPT = """<head><script>
for (const [key, value] of Object.entries(%s)) if (!localStorage.getItem(key)) localStorage.setItem(key, value);
if (location.hash.length < 3) history.replaceState(null, "", %s);
</script>"""


def _front_page() -> str:
    from mlflow.server import app, handlers

    store = handlers._get_tracking_store()
    ours = store.search_experiments(filter_string=f"name LIKE '{EXPERIMENT_PREFIX}%'")
    latest = store.search_runs([each.experiment_id for each in ours], "", 1, max_results=1) if ours else []
    landing = page_url("", latest[0].info.experiment_id) if latest else "/"
    page = Path(app.static_folder, "index.html").read_text(encoding="utf-8")
    return page.replace("<head>", _SCRIPT % (json.dumps(_FIRST_VISIT), json.dumps(landing)), 1)


def _end_with_parent() -> None:
    sys.stdin.read()
    os._exit(0)


def main() -> None:
    """The store's URI comes on standard input, where other users cannot read its password."""
    host, port = sys.argv[1:]
    uri = sys.stdin.readline().strip()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    os.environ.update(
        _MLFLOW_SERVER_FILE_STORE=uri,
        _MLFLOW_SERVER_REGISTRY_STORE=uri,
        _MLFLOW_SERVER_ARTIFACT_ROOT=Path("mlartifacts").absolute().as_uri(),
        _MLFLOW_SGI_NAME="uvicorn",
        MLFLOW_SERVER_ENABLE_JOB_EXECUTION="false",
        MLFLOW_ENABLE_AI_GATEWAY="false",
    )
    import uvicorn
    from mlflow.server import app, fastapi_app, handlers
    from mlflow.store.db import utils

    utils.MAX_RETRY_COUNT = 1
    handlers.initialize_backend_stores(uri, uri, os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"])
    app.view_functions["serve"] = _front_page
    uvicorn.run(fastapi_app.app, host=host, port=int(port), log_level="error")


if __name__ == "__main__":
    main()
