"""One function over many recordings: in order, resumable, and on one core, several or a Dask cluster."""

import json
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from stream_core.errors import ConfigError, SurefootError
from surefoot.journal import Journal
from surefoot.progress import progress_bar

Task = TypeVar("Task")

CONNECT_TIMEOUT_S = 10
_RESUME = "Run the same command again to go on from where it stopped."


def map_recordings(
    work: Callable[[Task], Any],
    tasks: Sequence[Task],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    label: str = "Analysing",
) -> Iterator[Any]:
    """The result of `work` for each task, in the tasks' order, as it is after a trip through JSON.

    `work` and the tasks must pickle. They should name each file that is read as an absolute `Path`: another
    machine has another working folder, and a result is reused only while those files are unchanged.
    """
    if jobs < 1:
        raise ConfigError("--jobs must be 1 or more.")
    if scheduler and jobs > 1:
        raise ConfigError("Give --jobs for this machine's cores or --scheduler for a cluster, but not both.")
    journal = Journal(work, tasks)
    left = {number: task for number, task in enumerate(tasks) if not journal.has(number)}
    if len(left) < len(tasks):
        print(f"Resuming: {len(tasks) - len(left)} of {len(tasks)} recordings are done already.", file=sys.stderr)
    with (
        progress_bar(label, lambda: 1 - len(left) / max(len(tasks), 1)),
        closing(_results(work, dict(left), jobs, scheduler)) as results,  # type: ignore[type-var]
    ):
        for number, task in enumerate(tasks):
            # What is finished early waits on disk, so memory doesn't grow behind one slow file.
            while number in left:
                finished, result = next(results)
                journal.put(finished, result)
                del left[finished]
            try:
                yield journal.get(number)
            except FileNotFoundError:
                # The same command, run beside this one, has finished and cleared up.
                yield json.loads(_as_json(work, task))
    journal.discard()


def _as_json(work: Callable[[Task], Any], task: Task) -> str:
    return json.dumps(work(task))


def _results(
    work: Callable[[Task], Any], tasks: Mapping[int, Task], jobs: int, scheduler: str | None
) -> Iterator[tuple[int, str]]:
    """Each task's number and result, as they are finished."""
    if not scheduler and min(jobs, len(tasks)) == 1:
        yield from ((number, _as_json(work, task)) for number, task in tasks.items())
        return
    with _cluster(scheduler) if scheduler else _processes(min(jobs, len(tasks))) as executor:
        numbers = {executor.submit(_as_json, work, task): number for number, task in tasks.items()}
        for future in as_completed(numbers):
            yield numbers.pop(future), future.result()


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    # A fork would copy the progress bar's thread in mid-step.
    executor = ProcessPoolExecutor(jobs, get_context("spawn"), _end_with_parent)
    try:
        yield executor
    except BrokenExecutor as error:
        raise SurefootError(f"A worker process was killed, perhaps for want of memory. {_RESUME}") from error
    finally:
        executor.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    """A worker would otherwise print a traceback at Ctrl-C, and wait for ever if its parent is killed."""
    from multiprocessing import parent_process

    def wait() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ConfigError("--scheduler needs Dask. Run: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConfigError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, and give the address it prints."
        ) from error
    with client:
        if not client.nthreads():
            print(f"Waiting for a worker. Start one with `dask worker {address}`.", file=sys.stderr)
        try:
            yield client.get_executor(pure=False)
        except KilledWorker as error:
            raise SurefootError(f"Several workers died on the same recording. {_RESUME}") from error
        except CancelledError as error:
            raise SurefootError(f"The scheduler at {address} was lost. {_RESUME}") from error
