import subprocess
import sys

HANGING = """
import threading, time, types
from distributed import Status
from prefect_sbo.execution.clusters import on_node

on_node.EXIT_SECONDS = 0
on_node.dask_setup(types.SimpleNamespace(status=Status.running))
time.sleep(0.5)
print("left alone while it worked", flush=True)
threading.Thread(target=threading.Event().wait).start()  # Python waits for this at its exit
"""


def test_a_worker_that_hangs_on_its_way_out_is_ended():
    ended = subprocess.run([sys.executable, "-c", HANGING], capture_output=True, timeout=180)
    assert (ended.stdout, ended.stderr) == (b"left alone while it worked\n", b"")
