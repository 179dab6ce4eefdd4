"""The default cluster: a scheduler in this process and one worker process per core, all on loopback.

Dask's own `LocalCluster` starts workers through `multiprocessing`, which runs the user's script again in
each of them unless it has a `__main__` guard. These workers are ordinary child programs instead.
"""

import logging
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ringcomb.errors import SolveError
from ringcomb.pipelines.sweeps.execution import worker
from ringcomb.pipelines.sweeps.execution.worker import LOOPBACK, SETTINGS

_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_FAILED_STARTS = 3


class LocalWorkers:
    """Worker processes that are replaced when they die.

    A thread does that, since the client may itself be waiting for a result that died with its worker.
    """

    def __init__(self, count: int, folder: Path) -> None:
        self.address = ""
        self._folder = folder
        self._log = folder / "workers.log"
        self._failed_starts = 0
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep, daemon=True)
        self._processes = [self._start() for _ in range(count)]

    def _start(self) -> "subprocess.Popen[str]":
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1")
        environment["PYTHONPATH"] = os.pathsep.join(path for path in sys.path[1:] if path)
        with self._log.open("a") as log:
            return subprocess.Popen(
                [sys.executable, "-P", "-m", worker.__name__, str(self._folder)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                text=True,
                env=environment,
                # Ctrl-C goes to the client alone, which then ends its workers.
                start_new_session=True,
            )

    def _introduce(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin is not None
        with suppress(OSError):  # `_keep` deals with a worker that has already died.
            process.stdin.write(self.address + "\n")
            process.stdin.flush()

    def connect(self, address: str) -> None:
        """Tell the workers where their scheduler is."""
        self.address = address
        for process in self._processes:
            self._introduce(process)
        self._keeper.start()

    def _keep(self) -> None:
        while not self._closing.wait(0.2) and self._failed_starts < _FAILED_STARTS:
            for index, process in enumerate(self._processes):
                if process.poll() is not None:
                    # Status 1 is an uncaught exception, which a point cannot cause: its errors are caught.
                    self._failed_starts += process.returncode == 1
                    _stop(process)
                    self._processes[index] = self._start()
                    self._introduce(self._processes[index])

    def count(self) -> int:
        """Return the number of workers, or raise if they cannot start."""
        if self._failed_starts >= _FAILED_STARTS:
            last = self._log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise SolveError(f"The worker processes cannot start: {last}\nUse --workers 0 to do without.")
        return len(self._processes)

    def close(self) -> None:
        """End every worker now."""
        self._closing.set()
        if self._keeper.is_alive():
            self._keeper.join()
        for process in self._processes:
            _stop(process)


def _stop(process: "subprocess.Popen[str]") -> None:
    process.kill()
    process.wait()
    assert process.stdin is not None
    with suppress(OSError):
        process.stdin.close()


def core_count() -> int:
    """Return the number of cores that this process may use, within its affinity and container quota."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@contextmanager
def local_cluster(count: int) -> Iterator[LocalWorkers]:
    """Run a scheduler with `count` workers. Its address is the `address` of what is yielded."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ringcomb-workers-"))
        workers = LocalWorkers(count, Path(folder))
        stack.callback(workers.close)

        import dask
        from distributed import LocalCluster

        stack.enter_context(dask.config.set(SETTINGS))
        cluster = LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        # A scheduler waits for busy workers before it closes, so they go first.
        stack.callback(workers.close)
        workers.connect(cluster.scheduler_address)
        yield workers
