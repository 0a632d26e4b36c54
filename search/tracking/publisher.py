"""The process that makes MLflow match the folders it is told to watch. See `link.py` for the other end."""

import gc
import json
import os
import queue
import sys
import threading
import time
from pathlib import Path
from typing import IO, Any

from search.tracking.record_file import RECORD_FILE
from search.tracking.record_run import RecordRun
from search.tracking.search_run import SearchRun
from search.tracking.store import Store
from search.tracking.uri import redact

_IDLE_SECONDS = 0.1
_RETRY_SECONDS = 2.0


class Publisher:
    def __init__(self, uri: str, replies: IO[str]) -> None:
        self._uri, self._replies = uri, replies
        self._store: Store | None = None
        self._runs: dict[Path, SearchRun | RecordRun] = {}
        self._retry_at = 0.0
        self._in_trouble = False

    def _reply(self, **message: Any) -> None:
        self._replies.write(json.dumps(message) + "\n")
        self._replies.flush()

    def watch(self, file: Path) -> None:
        self._runs[file] = (RecordRun if file.name == RECORD_FILE else SearchRun)(file.parent)

    def publish(self, last: bool) -> None:
        """One pass over the watched folders. What fails is tried again later, from what MLflow then holds."""
        trouble = None
        due = last or time.monotonic() >= self._retry_at
        for key, run in [(None, None), *self._runs.items()]:
            try:
                if run:
                    run.read()
                if due and self._store is None:
                    self._store = Store(self._uri)
                if due and self._store and key and run and run.publish(self._store, last):
                    self._reply(delivered=str(key), run_id=run.run_id, experiment_id=run.experiment_id)
                    del self._runs[key]
            except Exception as error:
                trouble = trouble or self._explain(error)
                if run:
                    run.forget()
                # If the store itself is down, the other runs would each wait for the same timeout.
                due = due and self._store is not None and self._store.is_up()
        if trouble:
            self._retry_at = time.monotonic() + _RETRY_SECONDS
        if trouble or (due and self._in_trouble):
            self._in_trouble = bool(trouble)
            self._reply(trouble=trouble)

    def _explain(self, error: BaseException) -> str:
        while cause := error.__cause__ or error.__context__:
            error = cause
        return redact(" ".join(str(error).split()) or type(error).__name__, self._uri)[:300].rstrip(".") + "."


def _listen(messages: "queue.Queue[dict[str, Any]]") -> None:
    for line in sys.stdin:
        messages.put(json.loads(line))
    os._exit(1)  # The driver is gone, and its successor may already be at work.


def main() -> None:
    # MLflow prints to standard output here and there; only replies may go down the pipe.
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    gc.set_threshold(100_000)  # MLflow's import makes objects by the million, and none of them garbage.
    messages: queue.Queue[dict[str, Any]] = queue.Queue()
    threading.Thread(target=_listen, args=(messages,), daemon=True).start()
    publisher, last = Publisher(messages.get()["uri"], replies), False
    while not last:
        try:
            message = messages.get(timeout=_IDLE_SECONDS)
        except queue.Empty:
            message = {}
        last = "finish" in message
        if "watch" in message:
            publisher.watch(Path(message["watch"]))
        if messages.empty():
            publisher.publish(last)
    os._exit(0)


if __name__ == "__main__":
    main()
