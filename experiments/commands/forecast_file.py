"""`failcast forecast`: read the file, then forecast it as a series or as a fleet."""

from dataclasses import replace
from typing import Any

from core import Fleet, InputError, load
from core.arrays import check_horizon
from experiments.options import Reading, Running
from search import Session
from search.progress import say
from search.session import default_folder
from search.spec_file import parse_yaml


def run(
    source: str,
    horizon: int | None,
    model: str | None,
    settings: list[str],
    threshold: float | None,
    running: Running,
    reading: Reading,
) -> None:
    if horizon is not None:
        check_horizon(horizon)
    params = dict(map(_setting, settings))
    options = replace(running, ray=running.ray or "off").session_options()
    data = load(source, **reading)
    if isinstance(data, Fleet) and threshold is not None:
        raise InputError("--threshold applies to a series, not to a fleet. Leave it out.")
    if isinstance(data, Fleet) and horizon not in (None, 1):
        say(f"A fleet's forecast is each unit's next removal only, so --horizon {horizon} is not used.")
    if horizon is None and not isinstance(data, Fleet):
        raise InputError("Say how far to forecast: give --horizon H.")
    identity = {
        "data": data,
        "horizon": horizon,
        "model": [model, params],
        "threshold": threshold,
        "seed": running.seed or 0,
    }
    with Session(running.out or default_folder(f"{data.name}-forecast", identity), **options) as session:
        session.claim(identity)
        if isinstance(data, Fleet):
            from experiments.commands import forecast_fleet

            forecast_fleet.run(data, model, params, session.out, session)
        elif horizon is not None:
            from experiments.commands import forecast

            forecast.run(data, horizon, model or "auto", params, threshold, session.out, session)


def _setting(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip() or not value.strip():
        raise InputError(f"--param takes KEY=VALUE, such as lags=12; got {text!r}.")
    return name.strip(), parse_yaml(value, f"--param {name}")
