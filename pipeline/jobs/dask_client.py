"""Connect to a Dask scheduler, and never wait for it in silence or for ever."""

import contextlib
import logging
import pkgutil
import time
from collections.abc import Iterator
from typing import Any

import distributed

from ..base.errors import SoldnerError, reason
from ..version import VERSION

LOCAL = "local"
_ANSWER_SECONDS = 20  # a scheduler that takes longer counts as lost
_LOOK_SECONDS = 0.5  # between two counts of the workers
_log = logging.getLogger("soldner")


class Watch:
    """A client, with checks that its scheduler and workers are still there."""

    def __init__(self, client: Any, scheduler: str, patience: float) -> None:
        self.client, self._scheduler, self._patience = client, scheduler, patience
        self._looked = 0.0

    def look(self, is_urgent: bool = False) -> None:
        """Wait until there is a worker; fail if none comes in time, or the scheduler is lost.

        It is cheap to call often: unless `is_urgent`, it asks only every `_LOOK_SECONDS`.
        """
        since = time.monotonic()
        if since - self._looked < _LOOK_SECONDS and not is_urgent:
            return
        if not self._has_workers():
            _log.info(
                f"{self._scheduler} has no worker; waiting up to {self._patience:g} s for one"
            )
            while not self._has_workers():
                if time.monotonic() - since > self._patience:
                    raise SoldnerError(
                        f"the Dask scheduler {self._scheduler} has had no worker for "
                        f"{self._patience:g} s; start one and run again, or raise "
                        "worker_wait_seconds",
                        code="no_workers",
                    )
                time.sleep(_LOOK_SECONDS / 2)
        self._looked = time.monotonic()

    def check_installed(self) -> None:
        """Refuse a cluster that lacks soldner. The scheduler needs it too, to unpack our tasks."""
        question = pkgutil.resolve_name, "soldner:__version__"
        for who, ask in (
            ("the scheduler", self.client.run_on_scheduler),
            ("a worker of", self.client.run),
        ):
            try:
                ask(*question)
            except (ImportError, AttributeError):
                raise SoldnerError(
                    f"soldner is not installed on {who} {self._scheduler}; install release "
                    f"{VERSION} on the scheduler and on every worker",
                    code="not_installed_on_cluster",
                ) from None
            except OSError:
                continue  # a worker has just gone, or `look` will tell

    def _has_workers(self) -> bool:
        """Ask the scheduler whether it has a worker; fail if it does not answer."""
        client = self.client
        with contextlib.suppress(OSError, RuntimeError, AttributeError):
            if client.status == "running":
                return bool(client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS))
        raise SoldnerError(
            f"lost the Dask scheduler {self._scheduler}; restart it and run again, which keeps "
            "what is finished",
            code="no_scheduler",
        )


@contextlib.contextmanager
def connected(scheduler: str, patience: float) -> Iterator[Watch]:
    """Connect to a scheduler, or start a local one, and wait until it has a worker.

    `patience` is in seconds without a worker. Dask's loggers are silenced for good.
    """
    _silence_dask()
    with contextlib.ExitStack() as stack:
        try:
            address = stack.enter_context(_local_cluster()) if scheduler == LOCAL else scheduler
            client = distributed.Client(address, timeout=_ANSWER_SECONDS)
        except (OSError, ValueError, RuntimeError) as error:
            raise SoldnerError(
                f"cannot use the Dask scheduler {scheduler}: {reason(error)}; check that it and "
                "a worker are running",
                code="no_scheduler",
            ) from None
        stack.callback(_close, client)
        watch = Watch(client, scheduler, patience)
        watch.look()
        watch.check_installed()
        yield watch


def _silence_dask() -> None:
    """Keep Dask's own messages out of the job's log, which reports the failures itself.

    The levels are not put back, because Dask's threads go on logging after the client is closed.
    That harms no Python caller: only the command runs jobs, and its process ends with the job.
    """
    for name in ["asyncio", *logging.root.manager.loggerDict]:
        if name.startswith(("distributed", "tornado", "asyncio")):
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)


def _local_cluster() -> Any:
    """Start a Dask cluster on this machine, with one thread a worker and no dashboard."""
    return distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        threads_per_worker=1,
        silence_logs=logging.CRITICAL,
    )


def _close(client: Any) -> None:
    """Close a Dask client, waiting only briefly for a scheduler that may be lost."""
    with contextlib.suppress(OSError):  # a lost scheduler does not answer
        client.close(timeout=2)
