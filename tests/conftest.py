import os
import tempfile
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

PREFECT = pytest.StashKey["Prefect"]()


class Prefect:
    """The one Prefect home of the whole run, and the one server that its tests share."""

    def __init__(self, stack):
        self._stack = stack

    @cached_property
    def home(self):
        return self._stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))

    @cached_property
    def server(self):
        """It may still be starting."""
        from prefect_sbo.server.local import started

        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PREFECT_HOME", self.home)
            server = self._stack.enter_context(started())
        return {name: getattr(server, name) for name in ("url", "api_url", "ui_url", "password")}


def pytest_configure(config):
    config.add_cleanup((stack := ExitStack()).close)
    given = getattr(config, "workerinput", {}).get("prefect")
    config.stash[PREFECT] = SimpleNamespace(**given) if given else Prefect(stack)


@pytest.hookimpl(optionalhook=True)
def pytest_configure_node(node):
    """The workers of pytest-xdist get the server of their controller."""
    prefect = node.config.stash[PREFECT]
    node.workerinput["prefect"] = {"home": prefect.home, "server": prefect.server}


@pytest.fixture(scope="session")
def home(pytestconfig):
    return Path(pytestconfig.stash[PREFECT].home)


@pytest.fixture(scope="session")
def server(pytestconfig):
    return SimpleNamespace(**pytestconfig.stash[PREFECT].server)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data that lies beside the checkout."""
    folder = Path(os.environ.get("SBO_SHARED", Path(__file__).parents[2] / "shared"))
    if not folder.is_dir():
        pytest.skip(f"needs the public data in {folder}")
    return folder


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there hides a fault."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
