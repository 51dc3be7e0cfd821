"""`surefoot assess`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from surefoot import flags

if TYPE_CHECKING:
    from gateway.files import ReadOptions


@flags.reads_files
def command(
    test: Annotated[str, typer.Option(metavar="walk|4x10m|tug", help="The test; tug is the Timed Up and Go.")],
    files: Annotated[list[str] | None, typer.Argument(metavar="FILE...", help="One test a file.")] = None,
    index: flags.Index = None,
    placement: flags.Placements = None,
    distance: Annotated[
        float | None, typer.Option(metavar="M", help="The length of the walk, or of one pass; 10 if not given.")
    ] = None,
    height: flags.Height = None,
    json: flags.Json = False,
    config: Annotated[Path | None, typer.Option(metavar="FILE", help="Store the results in this hub.")] = None,
    person: flags.Person = None,
    *,
    read: "ReadOptions",
) -> None:
    """Time a walk, a 4×10 m test or a Timed Up and Go."""
    from gateway.files import by_recording, read_index
    from surefoot.api import checked_height
    from surefoot.assessments.figures import check_test
    from surefoot.assessments.recorded import assess_files, describe
    from surefoot.playback import DEFAULT_PERSON
    from surefoot.printing import Printer
    from surefoot.replays import worn_files
    from surefoot.track import Worn

    flags.check_files_or_index("assess", files, index, config, placement)
    check_test(test, distance)
    height, ledger = checked_height(height), None
    with ExitStack() as stack:
        printer = stack.enter_context(Printer(json))
        if config:
            from surefoot.config import load_config
            from surefoot.store import Store
            from surefoot.wiring import ledger_for

            hub = load_config(config)
            store = stack.enter_context(Store(hub.data_dir))
            ledger = ledger_for(store, hub, hub.person(person), live=False, notify=False)
            person, height = ledger.person, height or ledger.height_m
        recordings = [(worn_files(files, placement), person, height)] if files else []
        for rows in by_recording(read_index(index)) if index else ():
            worn = [Worn.of(row) for row in rows]
            recordings.append((worn, rows[0].person, rows[0].height_m or height))
        for worn, whose, height_m in recordings:
            for event in assess_files(worn, test, whose or DEFAULT_PERSON, height_m, distance, read, ledger):
                if json or event.type == "error":
                    printer.show(event)
                else:
                    print(describe(event))
    if printer.failed:
        raise typer.Exit(2)
