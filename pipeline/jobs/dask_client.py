"""A connection to Dask that never waits in silence, or for ever."""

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
_ANSWER_SECONDS, _LOOK_SECONDS = 20, 0.5
_log = logging.getLogger("soldner")


class Watch:
    """Keeps an eye on the scheduler and its workers."""

    def __init__(self, client: Any, scheduler: str, patience: float) -> None:
        self.client, self._scheduler, self._patience = client, scheduler, patience
        self._looked = 0.0

    def look(self, is_urgent: bool = False) -> None:
        """Return once there is a worker. Cheap enough to call often."""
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

    def check_releases(self) -> None:
        """The scheduler unpacks our tasks too, so it needs soldner as the workers do."""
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
    """`patience` is how many seconds may pass without a worker."""
    for name in ["asyncio", *logging.root.manager.loggerDict]:
        if name.startswith(("distributed", "tornado", "asyncio")):  # the job's log has the failures
            logging.getLogger(name).setLevel(logging.CRITICAL + 1)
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
        watch.check_releases()
        yield watch


def _local_cluster() -> Any:
    return distributed.LocalCluster(
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        threads_per_worker=1,
        silence_logs=logging.CRITICAL,
    )


def _close(client: Any) -> None:
    with contextlib.suppress(OSError):  # a lost scheduler does not answer
        client.close(timeout=2)
