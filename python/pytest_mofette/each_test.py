"""Fails a test as it runs, so that `-x`, `--pdb` and `xfail` work as for any other failure."""

import gc
import sys
from collections.abc import Generator
from typing import NoReturn

import pytest

from .command import Command, CommandError, Failure
from .faults import Faults
from .fixture import Mofette
from .markers import terms_of

HAS_BEGUN = pytest.StashKey[bool]()
HAS_FAILED = pytest.StashKey[bool]()


def fail(text: object) -> NoReturn:
    """The plugin's own frames, and an exception that led here, would only be in the way."""
    raise pytest.fail.Exception(str(text), pytrace=False) from None


class EachTest:
    """A plugin of every process that runs tests."""

    def __init__(self, command: Command) -> None:
        self._command = command
        self._faults = Faults()

    def fixture_for(self, test: str) -> Mofette:
        return Mofette(self._command, test, self._faults)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        try:
            self._command.ask("begin", test=item.nodeid, terms=terms_of(item))
        except (CommandError, TypeError) as error:
            fail(f"mofette: {error}")
        item.stash[HAS_BEGUN] = True

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        try:
            yield from self._judging(item, after="body", after_exception="broken_body")
        finally:
            self._faults.clear()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Generator[None, None, None]:
        # A fixture may have injected for a body that never ran.
        self._faults.clear()
        try:
            yield from self._judging(item, after="teardown", after_exception="teardown")
        finally:
            self._faults.clear()

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item) -> Generator[None, pytest.TestReport, pytest.TestReport]:
        report = yield
        if report.skipped and hasattr(report, "wasxfail") and item.stash.get(HAS_FAILED, False):
            self._command.ask("excuse", test=item.nodeid)
        return report

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtestloop(self) -> Generator[None, object, object]:
        try:
            return (yield)
        finally:
            # Neither garbage nor the frames that pytest keeps for a debugger are a test's to answer for.
            for name in ["last_exc", "last_traceback", "last_type", "last_value"]:
                vars(sys).pop(name, None)
            gc.collect()

    def _judging(self, item: pytest.Item, after: str, after_exception: str) -> Generator[None, None, None]:
        try:
            yield
        except (pytest.skip.Exception, pytest.xfail.Exception):
            if failure := self._judge(item, after_exception):
                fail(failure)
            raise
        except (Exception, pytest.fail.Exception):
            if failure := self._judge(item, after_exception):
                item.add_report_section("teardown" if after == "teardown" else "call", "mofette", failure)
            raise
        if failure := self._judge(item, after):
            fail(failure)

    def _judge(self, item: pytest.Item, after: str) -> str | None:
        if not item.stash.get(HAS_BEGUN, False):
            return None
        try:
            failure = self._command.ask("judge", test=item.nodeid, after=after)["failure"]
        except CommandError as error:
            return f"mofette: {error}"
        if failure is None:
            return None
        item.stash[HAS_FAILED] = True
        return str(Failure(**failure))
