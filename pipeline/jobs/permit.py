"""Keep a run, and its workers, from publishing anything once it has ended or lost its lock."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ..base.errors import OutputError
from ..storage.local import draft_name
from ..storage.paths import join
from ..storage.stores import store_for

_publishing = threading.RLock()  # held while this process gives a draft its final name


@dataclass(frozen=True)
class Permit:
    """A run's right to publish outputs, which any worker can check.

    It holds while the run has the lock on its output folder, and the file `token` exists. That file
    is named like a draft, so clearing drafts away withdraws the permit, whichever run does that.
    A run that is killed cannot withdraw it, so a worker also asks `is_awaited`.
    """

    folder: str
    holder: str
    token: str
    is_awaited: Callable[[], bool] | None = None

    @classmethod
    def issue(cls, folder: str, holder: str) -> "Permit":
        """Make a permit, and its token, for the run that holds the folder's lock."""
        token = join(folder, draft_name())
        with store_for(token).draft(token, overwrite=True) as draft:
            draft.touch()
        return cls(folder, holder, token)

    @contextlib.contextmanager
    def gate(self) -> Iterator[None]:
        """Enter the block only if the permit still holds. `Store.draft` publishes within it."""
        with _publishing, holding(self.folder, self.holder):
            is_abandoned = self.is_awaited and not self.is_awaited()
            if is_abandoned or not store_for(self.token).is_file(self.token):
                raise OutputError(
                    "the run has ended, so nothing more is published", code="lock_lost"
                )
            yield

    def withdraw(self) -> None:
        """Remove the token, and the drafts that workers could still publish."""
        withdraw_permits(self.folder, self.holder)


def withdraw_permits(folder: str, holder: str) -> None:
    """Remove all tokens and drafts from a folder, even those of a permit that was only half issued.

    If another run has taken the folder over, the drafts in it are that run's, and they stay.
    """
    store = store_for(folder)
    if store.is_locked_by(folder, holder):
        for _ in range(2):  # a draft can be finished while the first pass runs
            store.remove_leftovers(folder)


@contextlib.contextmanager
def holding(folder: str, holder: str) -> Iterator[None]:
    """Enter the block only if `holder` still has the folder's lock; else raise `OutputError`."""
    if not store_for(folder).is_locked_by(folder, holder):
        raise OutputError(
            f"this run has lost its lock on {folder}, and publishes nothing more; the run that "
            "took it over, or the next, finishes the work",
            code="lock_lost",
        )
    yield


def await_publishing() -> None:
    """Wait until this process has finished any publishing that it has begun."""
    with _publishing:
        pass
