"""A run's right to publish, which any worker can check."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..base.errors import OutputError
from ..storage.local import draft_name
from ..storage.paths import join
from ..storage.stores import store_for

_publishing = threading.RLock()


@dataclass(frozen=True)
class Permit:
    """It holds while the run has its lock, and its `token` exists.

    The token is named like a draft, so clearing drafts away withdraws it, whichever run does that.
    A run that is killed cannot withdraw it, so a worker also asks `is_awaited`.
    """

    folder: str
    holder: str
    token: str
    is_awaited: Callable[[], bool] | None = None

    @classmethod
    def issue(cls, folder: str, holder: str) -> "Permit":
        token = join(folder, draft_name())
        with store_for(token).draft(token, overwrite=True) as draft:
            draft.touch()
        return cls(folder, holder, token)

    @contextlib.contextmanager
    def gate(self) -> Iterator[None]:
        """For `Store.draft`."""
        with _publishing, holding(self.folder, self.holder):
            is_abandoned = self.is_awaited and not self.is_awaited()
            if is_abandoned or not store_for(self.token).is_file(self.token):
                raise OutputError(
                    "the run has ended, so nothing more is published", code="lock_lost"
                )
            yield

    def withdraw(self) -> None:
        """With the drafts that workers could still publish, unless the folder is another's now."""
        store = store_for(self.folder)
        if store.is_locked_by(self.folder, self.holder):
            for _ in range(2):  # a draft can be finished while the first pass runs
                store.remove_leftovers(self.folder)


@contextlib.contextmanager
def holding(folder: str, holder: str) -> Iterator[None]:
    """Refuse to begin the block once the lock is lost."""
    if not store_for(folder).is_locked_by(folder, holder):
        raise OutputError(
            f"this run has lost its lock on {folder}, and publishes nothing more; the run that "
            "took it over, or the next, finishes the work",
            code="lock_lost",
        )
    yield


def await_publishing() -> None:
    """Return once this process is publishing nothing."""
    with _publishing:
        pass
