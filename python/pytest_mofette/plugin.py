"""The entry point: options, and the parts that `--mofette` turns on. Without it the plugin changes nothing."""

import os
from collections.abc import Generator

import pytest

from . import launch, markers
from .command import Command
from .each_test import EachTest
from .fixture import Mofette
from .whole_run import WholeRun

COMMAND = pytest.StashKey[Command]()
EACH_TEST = pytest.StashKey[EachTest]()
# Those of this process. A later one, as `pytester` makes them, cannot start the process anew.
configurations_seen = 0


def pytest_addoption(parser: pytest.Parser) -> None:
    option = parser.getgroup("mofette", "running on Mofette's simulated GPU").addoption
    option("--mofette", action="store_true", help="run on Mofette, and fail a test on its errors, leaks and growth")
    option("--mofette-profile", metavar="NAME|FILE", help="the simulated GPU (default: desktop)")
    option("--mofette-strict", action="store_true", help="also fail on hazards, races and undefined values")
    option("--mofette-checks", metavar="LIST", help="turn single checks on, as `mofette run --checks` does")
    option(
        "--mofette-allow",
        action="append",
        default=[],
        metavar="CHECK,...",
        help="do not fail on these: errors, leaks, growth, unused",
    )
    option(
        "--mofette-flags",
        action="append",
        default=[],
        metavar="FLAGS",
        help="more flags of `mofette run`, as in --mofette-flags='--suppressions known.toml'",
    )
    option("--mofette-top", type=int, default=5, metavar="N", help="list the N hungriest tests (default: 5)")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> Generator[None, None, None]:
    """Comes before output is captured, and before a conftest.py can open a device."""
    global configurations_seen
    configurations_seen += 1
    options = early_config.known_args_namespace
    if getattr(options, "mofette", False):
        command = launch.running_command()
        if command is None and configurations_seen > 1:
            raise pytest.UsageError("--mofette cannot start inside another run of pytest; use a process of its own")
        early_config.stash[COMMAND] = command or launch.restart(options)
    yield


def pytest_configure(config: pytest.Config) -> None:
    for description in markers.DESCRIPTIONS:
        config.addinivalue_line("markers", description)
    if not config.getoption("mofette"):
        return
    if COMMAND not in config.stash:
        raise pytest.UsageError("--mofette came too late; give it on the command line or in addopts")
    config.stash[EACH_TEST] = EachTest(config.stash[COMMAND])
    config.pluginmanager.register(config.stash[EACH_TEST], "mofette-each-test")
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(WholeRun(config, config.stash[COMMAND]), "mofette-whole-run")


def pytest_report_header(config: pytest.Config) -> list[str]:
    if COMMAND not in config.stash:
        return []
    return [f"mofette: profile {config.getoption('mofette_profile') or os.environ.get('MOFETTE_PROFILE')}"]


@pytest.fixture
def mofette(request: pytest.FixtureRequest) -> Mofette:
    """The test's memory events, peaks and messages on Mofette, and faults for it alone. Skips without --mofette."""
    if EACH_TEST not in request.config.stash:
        pytest.skip("needs --mofette")
    return request.config.stash[EACH_TEST].fixture_for(request.node.nodeid)
