"""Runs a model on the workers of a Dask scheduler. Each of them keeps a local pool of its own."""

import logging
import math
import shutil
import tempfile
import time
import uuid
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, WorkerPlugin, get_worker

from designopt.errors import InputError, quoted
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.pool import LocalPool, Reply
from designopt.evaluation.worker.answers import Inputs

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1.0


class _ModelPlugin(WorkerPlugin):
    """Dask sends this to every worker, including those that join later."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle, self.name = bundle, f"designopt-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self.root = Path(tempfile.mkdtemp(prefix="designopt-model-"))
        shipped = {name: data for name, data in self.bundle.files.items() if not Path(name).is_absolute()}
        # Deep enough that a template at "../x" still lands within the root.
        folder = self.root.joinpath(*["model"] * (1 + max((name.count("..") for name in shipped), default=0)))
        folder.mkdir(parents=True)
        for name, data in shipped.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
            (folder / name).chmod(0o700)
        self.pool = LocalPool(replace(self.bundle, folder=str(folder)), worker.state.nthreads)

    def teardown(self, worker: Any) -> None:
        self.pool.close()
        shutil.rmtree(self.root, ignore_errors=True)


def _call(plugin: str, designs: list[Inputs]) -> Reply:
    return get_worker().plugins[plugin].pool.call(designs)


class ClusterPool:
    def __init__(self, bundle: Bundle, address: str) -> None:
        self._plugin = _ModelPlugin(bundle)
        # Dask logs tracebacks when its scheduler goes, which the run reports in its own words.
        for name in ("distributed.client", "distributed.batched"):
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            remedy = "Check that 'dask scheduler' runs there; an address looks like tcp://HOST:8786."
            raise InputError(f"The scheduler at {quoted(address)} cannot be reached ({error}). {remedy}") from None
        try:
            self._client.register_plugin(self._plugin)
        except Exception as error:
            self._client.close()
            raise InputError(f"The workers cannot take the model ({error}). Install this designopt on each.") from None
        self._executor = self._client.get_executor(pure=False, retries=2)
        self._threads, self._counted_at = 0, -math.inf

    @property
    def capacity(self) -> int:
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            # What scheduler_info() holds differs between versions of Dask; this does not.
            with suppress(Exception):  # if the scheduler is gone, the calls in flight will say so
                self._threads = sum(self._client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
            self._counted_at = time.monotonic()
        return self._threads

    def submit(self, designs: list[Inputs]) -> Future[Reply]:
        return self._executor.submit(_call, self._plugin.name, designs)

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone, and then there is nothing to tidy
            self._executor.shutdown(wait=False)
            self._client.unregister_worker_plugin(self._plugin.name)
        self._client.close(timeout=5)
