"""`surefoot replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stream_core.errors import ConfigError
from surefoot import flags

if TYPE_CHECKING:
    from gateway.files import ReadOptions


@flags.reads_files
def command(
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE...", help="One person's recordings.")] = None,
    index: flags.Index = None,
    placement: flags.Placements = None,
    height: flags.Height = None,
    chunk: Annotated[float | None, typer.Option(metavar="SECONDS", help="Feed packets of this length.")] = None,
    runtime: flags.RuntimeChoice = None,
    model: flags.Model = None,
    json: flags.Json = False,
    strides: Annotated[bool, typer.Option("--strides", help="Give every stride too.")] = False,
    all_sensors: Annotated[
        bool, typer.Option("--all-sensors", help="Give each sensor's bouts, not just the best placed one's.")
    ] = False,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Store and send the results as the hub does.")
    ] = None,
    person: flags.Person = None,
    notify: Annotated[bool, typer.Option("--notify", help="With --config, also tell the caregivers.")] = False,
    jobs: flags.Jobs = 1,
    scheduler: flags.Scheduler = None,
    *,
    read: "ReadOptions",
) -> None:
    """Analyse recorded files, with the same code as live."""
    from surefoot import replays
    from surefoot.api import checked_height
    from surefoot.playback import ReplayOptions
    from surefoot.printing import Printer

    flags.check_files_or_index("replay", files, index, config, placement)
    if not index and (jobs != 1 or scheduler):
        raise ConfigError("--jobs and --scheduler spread the recordings of an --index. One person's files go in turn.")
    if notify and not config:
        raise ConfigError("--notify needs --config, which names the caregivers.")
    if chunk is not None and not chunk > 0:
        raise ConfigError("--chunk must be more than 0 seconds.")
    options = ReplayOptions(read, chunk, strides, all_sensors, model and model.absolute(), runtime and runtime.value)  # type: ignore[arg-type]
    with Printer(json) as printer:
        if index:
            replays.replay_index(index, checked_height(height), options, printer, jobs, scheduler)
        elif config:
            replays.replay_into_hub(
                files or [], placement, checked_height(height), options, printer, config, person, notify
            )
        else:
            replays.replay_files(files or [], placement, checked_height(height), options, printer, person)
    if printer.failed:
        raise typer.Exit(2)
