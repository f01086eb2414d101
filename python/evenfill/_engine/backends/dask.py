"""Tasks on the workers of a Dask cluster. A task whose worker dies is run again."""

import pickle
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

from evenfill import _core
from evenfill._columns.table import Part, Table
from evenfill._engine.executor import Executor, T
from evenfill._engine.progress import Progress
from evenfill._errors import InputError, missing_extra
from evenfill._io.inputs import open_files
from evenfill._io.read.files import FileTable
from evenfill._io.storage.shelf import Shelf

# Several tasks per thread even out the work; a limit on their rows bounds the cost of losing one.
_TASKS_PER_THREAD, _MOST_TASK_ROWS = 4, 50_000_000
# A run that fails waits at most this many seconds for its tasks to end.
_PATIENCE = 10
_SECONDS_TO_CONNECT = 10


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for an address, a Dask cluster or a client; None for None."""
    if cluster is None:
        yield None
        return
    try:
        import distributed
    except ImportError as error:
        raise missing_extra("a cluster", "dask") from error
    with ExitStack() as stack:
        client = cluster
        if not isinstance(cluster, distributed.Client):
            connect: Any = distributed.Client
            try:
                client = connect(cluster, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (TypeError, ValueError) as error:
                remedy = "give an address such as tcp://host:8786"
                raise InputError(f"cluster is {cluster!r}", remedy) from error
            except OSError as error:
                problem = f"the scheduler at {cluster} does not answer"
                raise OSError(f"{problem}: check the address, and that it runs") from error
            stack.enter_context(client)
        _threads(client)
        yield client


def _threads(client: Any) -> int:
    if client.status in ("closing", "closed"):
        raise InputError("the cluster's client is closed", "give an open one, or an address")
    if threads := sum(client.nthreads().values()):
        return int(threads)
    raise InputError("the cluster has no workers", "start some with dask worker ADDRESS")


class Dask(Executor):
    """For a client from `connected`."""

    is_remote = True

    def __init__(
        self, client: Any, room: int, progress: Progress, shelf: AbstractContextManager[Shelf]
    ) -> None:
        super().__init__(room, progress, shelf)
        self._client, self.threads = client, _threads(client)

    def split(self, table: Table) -> list[Part] | None:
        rows = min((table.count() or 0) // (_TASKS_PER_THREAD * self.threads) + 1, _MOST_TASK_ROWS)
        if (parts := table.parts(rows)) is not None:
            return parts
        if isinstance(table, FileTable):
            return [partial(open_files, table.named.for_workers())]
        return None

    def map(self, title: str, task: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
        from cloudpickle import dumps
        from distributed import KilledWorker

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # The task travels once to each worker, and the scheduler can always send it again.
            sent = self._client.submit(bytes, dumps(task), pure=False)
            run = partial(_on_worker, _core.VERSION)
            futures = self._client.map(run, list(map(dumps, items)), task=sent, pure=False)[::-1]
        try:
            with self.progress.step(title, len(futures)) as advance:
                while futures:
                    yield pickle.loads(futures[-1].result())
                    futures.pop()
                    advance(1)
        except KilledWorker as error:
            problem = f"one task of {title} killed each worker that took it"
            raise OSError(f"{problem}: give them more memory, or lower the memory limit") from error
        finally:
            if futures:
                self._stop(futures)

    def _stop(self, futures: list[Any]) -> None:
        """Dask lets a cancelled task run on, and it would write where files were cleared away."""
        keys, end = {future.key for future in futures}, time.monotonic() + _PATIENCE
        self._client.cancel(futures)
        # A cluster that cannot be reached must not hide the first failure.
        with suppress(OSError, RuntimeError):
            while time.monotonic() < end:
                time.sleep(0.05)
                if all(map(keys.isdisjoint, self._client.call_stack().values())):
                    return


def _on_worker(version: str, item: bytes, task: bytes) -> bytes:
    """Each task gets its own copy of all that it uses, so that a second try starts clean."""
    if version != _core.VERSION:
        raise InputError(
            f"a worker has evenfill {_core.VERSION}, not {version}", "install one version on all"
        )
    return pickle.dumps(pickle.loads(task)(pickle.loads(item)))
