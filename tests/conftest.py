import os
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _answer_ctrl_c():
    """A shell starts background jobs with SIGINT ignored, and the tests of Ctrl-C would hang."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings, which are not ours to ship."""
    folder = os.environ.get("MIMOCAL_DATA")
    if not folder:
        pytest.skip("MIMOCAL_DATA is not set to the folder of real recordings")
    return Path(folder)


@pytest.fixture
def dask_client():
    """A client of two new worker processes on loopback, either of which a test may end.

    They have no nanny: on a busy machine it can fail to restart a worker, or to stop one.
    """
    distributed = pytest.importorskip("distributed")
    patience = 300  # seconds
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            )
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--nthreads=1", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0"]
        for _ in range(2):
            worker = subprocess.Popen(
                command, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
            )
            stack.callback(worker.wait)
            stack.callback(worker.kill)
        client = distributed.Client(cluster, set_as_default=False, timeout=patience)
        stack.enter_context(client).wait_for_workers(2, timeout=patience)
        yield client


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys):
    """Run `mimocal` in this process."""
    from mimocal.cli import main

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return Finished(status, *capsys.readouterr())

    return run
