"""`surefoot train`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from stream_core.errors import ConfigError
from surefoot import flags
from surefoot.training import flags as method_flags

NEEDED = ("sklearn", "onnx", "optuna")


@flags.reads_files
def command(
    index: Annotated[
        Path, typer.Option("--index", "--table", metavar="CSV", help="The recordings, or a ready table of features.")
    ],
    label: Annotated[str, typer.Option(metavar="COLUMN", help="The column to predict.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write model.json and report.html.")],
    read: Any,
    method: method_flags.Method = "gait",
    level: Annotated[method_flags.Level | None, typer.Option(help="What is scored; bout if not given.")] = None,
    variant: method_flags.Variant = None,
    relax: method_flags.Relax = False,
    placement: method_flags.Placements = None,
    person: Annotated[str | None, typer.Option(metavar="ID", help="Use only this person, for kocuvan.")] = None,
    classes: Annotated[str | None, typer.Option(metavar="A,B", help="The labels to use, lowest risk first.")] = None,
    clinical: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="A further input, such as a clinical test; may repeat.")
    ] = None,
    site: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Where people were seen; `site` if there is one.")
    ] = None,
    feature_set: Annotated[int | None, typer.Option(metavar="1-11", help="One of quicksall's feature sets.")] = None,
    trials: Annotated[int | None, typer.Option(metavar="N", min=1, help="How many plans a search tries.")] = None,
    shuffles: Annotated[int, typer.Option(metavar="N", min=0, help="How many shuffled-label controls to run.")] = 3,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    jobs: flags.Jobs = 1,
    scheduler: flags.Scheduler = None,
) -> None:
    """Fit a model on a cohort, and test it on people that it never saw."""
    if missing := [name for name in NEEDED if find_spec(name) is None]:
        raise ConfigError(f"Training needs {', '.join(missing)}. Run: pip install scikit-learn onnx optuna")
    from models.methods import recipe_for
    from models.training.cohort import Question
    from surefoot.api import placement_named
    from surefoot.training.run import Input, print_summary, train

    recipe = recipe_for(method, {"variant": variant, "relaxed": relax})
    places = [placement_named(name) for name in placement or ()]
    question = Question(
        method, label, classes.split(",") if classes else (), clinical or (), site, feature_set, trials, shuffles
    )
    summary, errors = train(
        Input(index, level.value if level else None, places, person, read), recipe, question, out, jobs, scheduler
    )
    print_summary(summary, as_json=json)
    if errors:
        raise typer.Exit(2)
