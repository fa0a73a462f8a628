"""A process that has imported what `sbo` needs, and forks itself for each command.

Imports are most of the cost of a small study. The arguments are the modules to load. Each line of
input asks for a command, and is answered with the number of its process.
"""

import gc
import json
import os
import signal
import sys
from importlib import import_module

from prefect_sbo.cli import main
from prefect_sbo.cli.launch import prepare_environment


def fork_for_each_request():
    """Returns in a command's process. It has the pipes of a stand-in, which is told its status."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if os.fork():
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        stand_in, folder, sys.argv = json.loads(line)
        status, output, errors = (
            os.open(f"/proc/{stand_in}/fd/{n}", os.O_WRONLY) for n in range(3)
        )
        if command := os.fork():
            print(command, flush=True)
            os.write(status, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
            os._exit(0)
        os.close(status)
        for number, descriptor in enumerate([os.open(os.devnull, os.O_RDONLY), output, errors]):
            os.dup2(descriptor, number)
            os.close(descriptor)
        os.chdir(folder)
        return
    os._exit(0)


gc.disable()
if "PREFECT_API_URL" in os.environ:
    prepare_environment()
for module in sys.argv[1:]:
    import_module(module)
gc.freeze()
gc.enable()
fork_for_each_request()
main()
