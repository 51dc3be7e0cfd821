"""The options that several commands share."""

import inspect
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from stream_core.errors import ConfigError


class Runtime(StrEnum):
    ONNX = "onnx"
    NUMPY = "numpy"


DEFAULT_CONFIG = Path("surefoot.toml")

ConfigFile = Annotated[Path, typer.Option("--config", metavar="FILE", help="The hub's config file.")]
Person = Annotated[str | None, typer.Option("--person", metavar="ID", help="The person's id.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON Lines.")]
Index = Annotated[Path | None, typer.Option("--index", metavar="CSV", help="A list of many independent recordings.")]
Placements = Annotated[
    list[str] | None,
    typer.Option(
        "--placement",
        metavar="PLACE",
        help="Once, or once a file: waist (the default), chest, left_foot, right_foot, wrist, pocket, hand or bag.",
    ),
]
Height = Annotated[float | None, typer.Option("--height", metavar="M", help="The person's height; 1.68 if not given.")]
Model = Annotated[Path | None, typer.Option("--model", metavar="PATH", help="A model made by `surefoot train`.")]
RuntimeChoice = Annotated[Runtime | None, typer.Option("--runtime", help="What runs the model; onnx where installed.")]

Rate = Annotated[float | None, typer.Option("--rate", metavar="HZ", help="The sampling rate of a file with no times.")]
Unit = Annotated[str | None, typer.Option("--unit", metavar="g|mg|m/s2", help="The unit of the acceleration.")]

Jobs = Annotated[int, typer.Option("--jobs", metavar="N", help="How many recordings to work on at once.")]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask scheduler's cluster.")
]


def check_files_or_index(verb: str, files: object, index: object, config: object, placement: object) -> None:
    if bool(files) == bool(index):
        raise ConfigError(f"Give the files to {verb}, or --index, but not both.")
    if index and (config or placement):
        raise ConfigError("An index names its own people and placements. Leave out --config and --placement.")


def _text_flag(name: str, metavar: str, help: str) -> Any:
    return Annotated[str | None, typer.Option(name, metavar=metavar, help=help)]


# By the field of ReadOptions that each one sets.
_READING = {
    "rate_hz": Rate,
    "unit": Unit,
    "gyro_unit": _text_flag("--gyro-unit", "deg/s|rad/s", "The unit of the angular rate."),
    "time_unit": _text_flag("--time-unit", "s|ms|us|ns", "The unit of a time column of numbers."),
    "columns": _text_flag(
        "--columns", "T,X,Y,Z", "The columns of time, acceleration and angular rate, by name or number."
    ),
    "timezone": _text_flag("--timezone", "ZONE", "Where it was recorded, such as Europe/Oslo; here if not given."),
    "date_order": _text_flag("--date-order", "dmy|mdy|ymd", "How to read a date such as 03/04/2025."),
}


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags that say how to read a file, and passes them as its parameter `read: ReadOptions`."""

    @wraps(command)
    def with_flags(**given: Any) -> None:
        from gateway.files import ReadOptions

        read = ReadOptions(**{name: given.pop(name) for name in _READING})
        command(**given, read=read)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "read"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=flag)
        for name, flag in _READING.items()
    ]
    with_flags.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in own + added}
    return with_flags
