"""`surefoot restore`."""

from pathlib import Path
from typing import Annotated

import typer

from stream_core.errors import DamagedStoreError
from surefoot import flags


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `surefoot backup` wrote.")],
    config: flags.ConfigFile = flags.DEFAULT_CONFIG,
) -> None:
    """Put a backup in the store's place, also while the hub runs."""
    from surefoot import backups
    from surefoot.config import load_config
    from surefoot.serving import only_hub_of

    data_dir = load_config(config).data_dir
    try:
        before = backups.restore(data_dir, file)
    except DamagedStoreError:
        with only_hub_of(data_dir):
            before = backups.set_aside(data_dir)
            backups.restore(data_dir, file)
    print(f"Restored {file}." + (f" What the store held is kept in {before}." if before else ""))
    print("Passwords and tokens are as they were then, also any revoked since. Check them: surefoot access list")
