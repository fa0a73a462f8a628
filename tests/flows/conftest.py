import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import httpx
import psutil
import pytest

from prefect_sbo.server.local import NO_TELEMETRY

PATIENCE_SECONDS = 180
POLL_SECONDS = 0.05
"""Asking more often takes the cores from what is awaited."""
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
PRELOADED = Path(__file__).with_name("preloaded.py")

MODEL = """
import json, os, pathlib, time

HERE = pathlib.Path(__file__).parent

def is_held(number):
    try:
        return int(number) > int((HERE / "hold").read_text())
    except FileNotFoundError:
        return False

def evaluate(controls, realization):
    with (HERE / "calls.log").open("a") as log:
        print(json.dumps([os.getpid(), controls, realization]), file=log)
    if (HERE / "broken").exists() or (HERE / f"broken-{realization}").exists():
        raise RuntimeError("no licence")
    number = pathlib.Path.cwd().name.partition("-")[0]
    if is_held(number):
        (HERE / f"held-{os.getpid()}").symlink_to(number)  # a file could be seen while empty
    while is_held(number):
        time.sleep(0.05)
    return (controls["x"] - realization / 10) ** 2 + (controls["y"] - 0.6) ** 2
"""


class Toy:
    """A study of a quadratic that logs its calls, and that files beside it can break or hold."""

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder, self.path, self.output = folder, folder / "study.yaml", folder / "results"
        (folder / "model.py").write_text(MODEL)
        self.write()

    def write(self, **changes):
        settings = {
            "name": "toy",
            "controls": [{"name": name, "min": 0, "max": 1} for name in "xy"],
            "realizations": "1-2",
            "simulators": [{"name": "m", "kind": "python", "function": "model.py:evaluate"}],
            "objective": {"minimize": "value"},
            "stop": {"max_simulations": 14},
        }
        self.path.write_text(json.dumps(settings | changes, indent=1))

    def calls(self):
        log = self.folder / "calls.log"
        return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []

    def undisturbed(self):
        """The study as the optimizer alone runs it, with no worker and no store."""
        from sbo_core import Optimizer
        from sbo_core.study.loading import load_study

        optimizer = Optimizer(load_study(self.path).study)
        while requests := optimizer.ask():
            for each in requests:
                x, y = each.controls.values()
                optimizer.tell(each, (x - each.realization / 10) ** 2 + (y - 0.6) ** 2)
        return optimizer

    @staticmethod
    def decisions(study):
        return [(cycle.requests, cycle.best) for cycle in study.cycles]

    def running(self):
        """The processes of the simulations that are going on now."""
        return [call[0] for call in self.calls() if _is_simulating(call[0])]

    def hold(self, after=0):
        """Let so many of the study's simulations finish, and make every later one wait.

        Which ones wait does not depend on when this is called, so call it before they can start.
        """
        (self.folder / "next-hold").write_text(str(after))
        (self.folder / "next-hold").replace(self.folder / "hold")

    def held(self):
        """The number of each simulation that is waiting, by its process."""
        notes = {process: self.folder / f"held-{process}" for process in self.running()}
        return {
            each: int(note.readlink().name) for each, note in notes.items() if note.is_symlink()
        }

    def release(self):
        (self.folder / "hold").unlink()


def _is_simulating(process_id):
    try:
        return "sbo_simulators.runners.python_call" in psutil.Process(process_id).cmdline()
    except psutil.Error:
        return False


class Patient(httpx.HTTPTransport):
    """A server whose database is busy answers 503, and Prefect's own clients ask again."""

    def handle_request(self, request):
        while (response := super().handle_request(request)).status_code == 503:
            response.close()
            time.sleep(0.2)
        return response


def _client(api_url, password):
    auth = tuple(password.split(":"))
    return httpx.Client(base_url=api_url, auth=auth, timeout=120, transport=Patient())


class Forked:
    """A command that `preloaded.py` runs. A shell stands in for it, so that it acts as a Popen."""

    STAND_IN = 'read status; [ "$status" -ge 0 ] || kill "$status" $$; exit "$status"'

    def __init__(self, parent, command, cwd=""):
        self._shell = subprocess.Popen(["sh", "-c", self.STAND_IN], stdin=subprocess.PIPE, **PIPES)
        request = [self._shell.pid, str(Path(cwd).absolute()), list(map(str, command))]
        print(json.dumps(request), file=parent.stdin, flush=True)
        self.pid = int(parent.stdout.readline() or pytest.fail(parent.stderr.read()))

    def __getattr__(self, name):
        return getattr(self._shell, name)

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class Sbo:
    """The installed command, as a user runs it."""

    program = Path(sys.executable).with_name("sbo")

    def __init__(self, environment, preloaded):
        self.environment, self._preloaded = environment, preloaded
        self.processes = []
        self.prefix = []

    def start(self, *arguments, **options):
        command = [*self.prefix, self.program, *map(str, arguments)]
        is_plain = not self.prefix and options.keys() <= {"cwd"}
        if parent := is_plain and self._preloaded(self.program, self.environment):
            process = Forked(parent, command, **options)
        else:
            process = subprocess.Popen(command, **PIPES | {"env": self.environment} | options)
        self.processes.append(process)
        return process

    def __call__(self, *arguments, status=0, **options):
        """What it printed: on standard output if it is to succeed, or else on standard error."""
        process = self.start(*arguments, **options)
        output, errors = process.communicate()
        assert process.returncode == status, output + errors
        assert "prefect_sbo/" not in errors, "a traceback"
        return errors if status else output

    def client(self, link):
        """Of the API of a server that a command has started for itself, and printed a link to."""
        password = Path(self.environment["PREFECT_HOME"], "sbo/password").read_text()
        return _client(str(httpx.URL(link).copy_with(path="/api")), password)

    def status(self, folder):
        return json.loads(self("status", folder, "--json"))


@pytest.fixture(scope="session")
def api(server):
    """A client of the one real server that all tests share, so look only at what is yours."""
    with _client(server.api_url, server.password) as client:
        client.get("/health", timeout=PATIENCE_SECONDS).raise_for_status()
        yield client


def _environment(home):
    inherited = {
        key: value
        for key, value in os.environ.items()
        if not key.startswith(("PREFECT_", "PYTEST"))
    }
    own = {"PREFECT_HOME": str(home), "OMP_NUM_THREADS": "1", "PYTHONFAULTHANDLER": "1"}
    return inherited | NO_TELEMETRY | own


@pytest.fixture(scope="session")
def preloaded(home):
    """Gives the process that forks commands, unless a test has changed their environment."""
    usual, parents = _environment(home), {}
    naming_a_server = {"PREFECT_API_URL", "PREFECT_API_AUTH_STRING"}

    def parent_for(program, environment):
        changes = frozenset(environment.items() ^ usual.items())
        if {key for key, _ in changes} not in (set(), naming_a_server) or sys.platform != "linux":
            return None
        if (program, changes) not in parents:
            # Prefect reads its settings as it loads, so without a server it must not load yet.
            module = "prefect_sbo.flow" if changes else "sbo_core.optimizer"
            command = [program.with_name("python"), "-P", PRELOADED, module]
            parent = subprocess.Popen(command, env=environment, stdin=subprocess.PIPE, **PIPES)
            parents[program, changes] = stack.enter_context(parent)
        return parents[program, changes]

    with ExitStack() as stack:
        yield parent_for


@pytest.fixture
def sbo(home, preloaded):
    """The command where no server is named."""
    command = Sbo(_environment(home), preloaded)
    # A shell starts background jobs with Ctrl-C ignored, and the command would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    yield command
    for process in command.processes:
        process.kill()
        process.wait()
        for pipe in filter(None, [process.stdin, process.stdout, process.stderr]):
            pipe.close()


@pytest.fixture
def served(sbo, api, server):
    """The command, with the shared server."""
    sbo.environment["PREFECT_API_URL"] = server.api_url
    sbo.environment["PREFECT_API_AUTH_STRING"] = server.password
    return sbo


@pytest.fixture(scope="session")
def namespace():
    """Gives the words that run a command in Linux namespaces of a test's own, once set up."""
    holders = []

    def enter(kind, script, *arguments):
        user = [] if os.getuid() == 0 else ["--user"]
        command = ["unshare", *(user and ["--map-root-user"]), kind, "sh", "-ec"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        holder = subprocess.Popen([*command, f"{script}; echo; read _", "sh", *arguments], **pipes)
        holders.append(holder)
        if (complaint := holder.stdout.readline()) != b"\n":
            pytest.skip(f"needs Linux namespaces: {complaint.decode()}")
        keeping_user = user and [*user, "--preserve-credentials"]
        return ["nsenter", f"--target={holder.pid}", kind, *keeping_user]

    yield enter
    for holder in holders:
        holder.communicate()


@pytest.fixture
def page():
    """A page of headless Chromium, which can load files and reach the loopback alone."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    quiet = ["gpu", "quic", "background-networking", "component-update", "sync"]
    arguments = ["--no-first-run", *(f"--disable-{each}" for each in quiet)]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=arguments).new_page()
        page.set_default_timeout(120_000)  # the UI is a large program, and the machine may be busy
        local = ("http://127.0.0.1:", "file:")
        page.route(lambda url: not url.startswith(local), lambda route: route.abort())
        yield page


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path / "a study")


@pytest.fixture
def until():
    """Wait for a condition. If that is in vain, show what the process that it needs was doing."""

    def wait(condition, process=None):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := condition()):
            if time.monotonic() > deadline:
                assert process, "waited in vain"
                process.send_signal(signal.SIGABRT)  # its fault handler prints every thread
                process.wait()
            assert process is None or process.poll() is None or condition(), process.communicate()
            time.sleep(POLL_SECONDS)
        return value

    return wait
