"""Run a job's tasks on Dask. Only paths, settings and reports travel through the scheduler."""

import contextlib
import dataclasses
import functools
import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import distributed

from ..base.errors import SoldnerError
from ..formats.drivers import PARQUET, WRITABLE
from ..storage.local import draft_name
from ..storage.paths import join, suffix_of
from ..storage.stores import store_for
from .agenda import Failure, Task
from .dask_client import Watch, connected
from .job import Job
from .manifest import Fingerprint
from .parts import Part, convert_part, divide, join_parts
from .permit import Permit, await_publishing
from .work import Done, Results, Work, convert_whole

_POLL_SECONDS = 0.02
_FETCH_SECONDS = 5  # a finished result that takes longer to arrive was lost with its worker
_PUBLISHING_SECONDS = 30  # how long a stopped run waits for workers that have begun to publish
_KILLS_WORKERS = (
    "each worker that took it up died, even with nothing else to do; give the workers more "
    "memory, or the file smaller row groups"
)
_Outcomes = Iterator[tuple[Task, Done | BaseException]]


def run_on_cluster(work: Work, tasks: list[Task], scheduler: str) -> Results:
    """Run the tasks on Dask, and yield their results as they finish."""
    # Dask runs the tasks of a lost worker again, and such a task may find its own output.
    tasks = [task._replace(replaces=True) for task in tasks]
    work = work._replace(permit=dataclasses.replace(work.permit, is_awaited=_is_task_awaited))
    with connected(scheduler, work.job.worker_wait) as watch:
        try:
            yield from _with_second_chances(watch, work, tasks)
        except BaseException:
            _stop_workers(watch.client, work.permit)
            raise


def _is_task_awaited() -> bool:
    """Tell, on a worker, whether anyone still waits for the task that is running.

    When a client dies, the scheduler cancels its tasks. One that has begun runs on all the same.
    """
    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    has_scheduler = worker.status in (
        distributed.Status.running,
        distributed.Status.paused,
        distributed.Status.closing_gracefully,
    )
    return has_scheduler and task is not None and task.state != "cancelled"


def _with_second_chances(watch: Watch, work: Work, tasks: list[Task]) -> Results:
    """Run all tasks, and then once more, one at a time, those that Dask gave up on.

    Dask blames every task that was on a worker when it died, though only one may be the cause.
    """
    blamed = []
    for task, outcome in _outcomes(watch, work, tasks):
        if isinstance(outcome, distributed.KilledWorker):
            blamed.append(task)
        else:
            yield task, _result(outcome)
    for suspect in blamed:
        logging.getLogger("soldner").info(f"{suspect.key} lost its workers; trying it alone")
        for task, outcome in _outcomes(watch, work, [suspect]):
            yield task, _result(outcome)


def _result(outcome: Done | BaseException) -> Done | Failure:
    """Turn what a task gave or raised into its result."""
    if isinstance(outcome, distributed.KilledWorker):
        return Failure("worker_killed", _KILLS_WORKERS)
    return outcome if isinstance(outcome, Done) else Failure.of(outcome)


def _outcomes(watch: Watch, work: Work, tasks: list[Task]) -> _Outcomes:
    """Submit the tasks, and yield each one's result or error as it arrives.

    A large Parquet file takes two rounds: a worker divides it, and then its parts are submitted.
    """
    waiting, client = distributed.as_completed(), watch.client
    task_of: dict[Any, Task] = {}  # by awaited future

    def expect(future: Any, task: Task) -> None:
        """Add a future to those awaited, and note the task that it belongs to."""
        task_of[future] = task
        waiting.add(future)

    for task in tasks:
        step = divide if _is_large_parquet(work.job, task) else convert_whole
        expect(_submit(client, step, work, task), task)
    while task_of:
        watch.look()
        if not waiting.has_ready():
            time.sleep(_POLL_SECONDS)
            continue
        future = next(waiting)
        task = task_of.pop(future)
        try:
            result = future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:  # the result went with its worker, and is being made again
            expect(future, task)
        except (Exception, distributed.CancelledError) as error:
            watch.look(is_urgent=True)  # a lost scheduler cancels everything
            yield task, error
        else:
            if isinstance(result, Done):
                yield task, result
            else:
                fingerprint, parts = result  # as `divide` gave them
                expect(_submit_parts(client, work, task, fingerprint, parts), task)


def _submit_parts(
    client: Any, work: Work, task: Task, fingerprint: Fingerprint, parts: list[Part]
) -> Any:
    """Submit the conversion of each part and their joining; give the future of the whole.

    Without parts, the file is converted whole.
    """
    submit = functools.partial(_submit, client)
    if not parts:
        return submit(convert_whole, work, task)
    folder = join(work.job.output, draft_name())
    results = [
        submit(convert_part, work, task, fingerprint.stamp, part, join(folder, f"{k}.tmp"))
        for k, part in enumerate(parts)
    ]
    return submit(join_parts, work, task, fingerprint, results)


def _submit(client: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """Submit a call under a key of its own, so that Dask reuses no earlier result."""
    key = f"{function.__name__}-{os.urandom(8).hex()}"
    return client.submit(_failing_plainly, function, *arguments, key=key)


def _failing_plainly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function on a worker, and raise any error of it anew as a plain `SoldnerError`.

    A client waits for ever on an error that it cannot unpickle.
    """
    try:
        return function(*arguments)
    except Exception as error:
        failure = Failure.of(error)
    raise SoldnerError(failure.message, code=failure.code)


def _stop_workers(client: Any, permit: Permit) -> None:
    """Make sure that no worker publishes anything after the run has ended.

    Dask cannot interrupt a task. So the permit is withdrawn, and we wait for any worker that has
    already begun to publish.
    """
    with contextlib.suppress(SoldnerError):
        permit.withdraw()
    asking = threading.Thread(target=_await_workers, args=(client,), daemon=True)
    asking.start()
    asking.join(_PUBLISHING_SECONDS if client.status == "running" else 0)


def _await_workers(client: Any) -> None:
    """Wait until every worker has finished any publishing that it has begun; ignore errors."""
    with contextlib.suppress(Exception):  # without a scheduler, the permit must do
        client.run(await_publishing, on_error="ignore")


def _is_large_parquet(job: Job, task: Task) -> bool:
    """Tell whether a task is worth dividing: a large Parquet file that goes to one such file."""
    kinds = {WRITABLE.get(suffix_of(name)) for name in (task.file.path, task.output)}
    if kinds != {PARQUET} or job.options.partition:
        return False
    try:
        return store_for(task.file.path).size(task.file.path) > job.part_bytes
    except SoldnerError:
        return False  # the task itself will say why
