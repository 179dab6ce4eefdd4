"""The program that each worker process of the local cluster runs.

It reads the scheduler's address from standard input, and ends when that input closes. The client holds the
other end of the pipe, so no worker outlives it, however it dies.
"""

import asyncio
import importlib
import logging
import os
import sys
import threading

LOOPBACK = "127.0.0.1"

SETTINGS: dict[str, object] = {
    # No web pages at all: the HTTP port that Dask always opens answers 404.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # A long compiled call delays heartbeats. A dead local worker is noticed by its closed socket instead.
    "distributed.scheduler.worker-ttl": None,
    "distributed.scheduler.allowed-failures": 1,
    "distributed.scheduler.work-stealing-interval": "100ms",
    # The sampling profiler and the event-loop watchdog take the interpreter lock from short points.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
}


def _exit_with_client() -> None:
    sys.stdin.read()
    os._exit(0)


async def _serve(address: str, folder: str) -> None:
    from distributed import Worker

    async with Worker(
        address,
        host=LOOPBACK,
        nthreads=1,
        memory_limit=0,
        dashboard=False,
        dashboard_address=f"{LOOPBACK}:0",
        local_directory=folder,
        silence_logs=logging.CRITICAL,
    ) as worker:
        await worker.finished()


def main() -> None:
    """Load the libraries while the client starts its scheduler, then work for it."""
    import dask

    dask.config.set(SETTINGS)
    importlib.import_module("distributed")
    address = sys.stdin.readline().strip()
    if address:
        threading.Thread(target=_exit_with_client, daemon=True).start()
        asyncio.run(_serve(address, sys.argv[1]))
    os._exit(0)


if __name__ == "__main__":
    main()
