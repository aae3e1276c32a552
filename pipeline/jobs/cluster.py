"""Run a job's tasks on Dask. Only paths, settings and counts travel through the scheduler."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import distributed

from ..base.errors import SoldnerError, reason
from ..formats.table import PARQUET, WRITABLE
from ..storage.local import draft_name
from ..storage.paths import join, suffix_of
from ..storage.stores import store_for
from .agenda import Task
from .job import Job
from .parts import convert_part, divide, join_parts
from .work import Results, convert_whole, failure_text

LOCAL = "local"
_CONNECT_SECONDS, _WORKER_WAIT_SECONDS = 20, 120


def run_on_cluster(job: Job, revision: str, tasks: list[Task], scheduler: str) -> Results:
    """Results come as they finish. Dask runs the work of a lost worker again."""
    with _connected(scheduler) as client:
        waiting = distributed.as_completed()
        steps: dict[Any, tuple[Task, bool]] = {}

        def submit(function: Any, task: Task, *args: Any) -> Any:
            return client.submit(function, job, revision, task, *args, pure=False)

        def expect(future: Any, task: Task, is_last: bool) -> None:
            steps[future] = (task, is_last)
            waiting.add(future)

        for task in tasks:
            if _is_large_parquet(job, task):
                expect(client.submit(divide, job, task, pure=False), task, is_last=False)
            else:
                expect(submit(convert_whole, task), task, is_last=True)
        for future in waiting:
            task, is_last = steps.pop(future)
            try:
                result = future.result()
            except (Exception, distributed.CancelledError) as error:
                yield task, failure_text(error)
                continue
            if is_last:
                yield task, result
                continue
            fingerprint, parts = result
            folder = join(job.output, draft_name())
            reports = [
                submit(convert_part, task, fingerprint.stamp, part, join(folder, f"{k}.tmp"))
                for k, part in enumerate(parts)
            ]
            last = (
                submit(join_parts, task, fingerprint, reports)
                if parts
                else submit(convert_whole, task)
            )
            expect(last, task, is_last=True)


def _is_large_parquet(job: Job, task: Task) -> bool:
    kinds = {WRITABLE.get(suffix_of(name)) for name in (task.file.path, task.output)}
    if kinds != {PARQUET} or job.options.partition:
        return False
    try:
        return store_for(task.file.path).size(task.file.path) > job.part_bytes
    except SoldnerError:
        return False  # the task itself will say why


@contextlib.contextmanager
def _connected(scheduler: str) -> Iterator[Any]:
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # the job's log has the failures
    with contextlib.ExitStack() as stack:
        address: Any = scheduler
        try:
            if scheduler == LOCAL:
                address = stack.enter_context(
                    distributed.LocalCluster(
                        host="127.0.0.1",
                        dashboard_address="127.0.0.1:0",
                        scheduler_kwargs={"dashboard": False},
                        threads_per_worker=1,
                        silence_logs=logging.CRITICAL,
                    )
                )
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS))
            client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except (OSError, ValueError, RuntimeError) as error:
            raise SoldnerError(
                f"cannot use the Dask scheduler {scheduler}: {reason(error)}; check that it and "
                "a worker are running"
            ) from None
        yield client
