"""What only the whole run shows: growth, the leaks of a shared device, and the hungriest tests.

pytest has no way to take a pass back. So the test is reported once more, as failed, and its pass is removed from the
terminal's counts and from the JUnit file.
"""

import copy
from collections import defaultdict
from collections.abc import Generator
from typing import Any

import pytest

from .command import Command, CommandError, Failure


class WholeRun:
    """A plugin of the process that reports. Under xdist that is the controller."""

    def __init__(self, config: pytest.Config, command: Command) -> None:
        self._config = config
        self._command = command
        self._reports: defaultdict[str, dict[str, pytest.TestReport]] = defaultdict(dict)
        self._junit: Any = None
        self._junit_cases: dict[str, object] = {}
        self._hungriest = ""
        self._problems: list[str] = []

    def pytest_sessionstart(self) -> None:
        plugins = self._config.pluginmanager.get_plugins()
        self._junit = next((plugin for plugin in plugins if type(plugin).__name__ == "LogXML"), None)

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        self._reports[report.nodeid][report.when] = report
        if self._junit and report.when == "call" and report.passed:
            self._junit_cases[report.nodeid] = self._junit.node_reporter(report)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        """xdist lets a worker pass that dies between two tests."""
        if error is not None:
            self._problems.append(f"the worker {node.gateway.id} crashed")

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Generator[None, object, object]:
        result = yield
        try:
            reply = self._command.ask("end", top=max(0, self._config.option.mofette_top))
        except CommandError as error:
            self._problems.append(str(error))
        else:
            self._hungriest = reply["hungriest"]
            self._fail_late([Failure(**failure) for failure in reply["failures"]])
        session.testsfailed += len(self._problems)
        return result

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._hungriest:
            terminalreporter.write_sep("=", "mofette: hungriest tests")
            terminalreporter.write(self._hungriest)
        for problem in self._problems:
            terminalreporter.write_line(f"mofette: failed: {problem}", red=True, bold=True)

    def _fail_late(self, failures: list[Failure]) -> None:
        terminal = self._config.pluginmanager.get_plugin("terminalreporter")
        if terminal and failures:
            terminal.write_line("\nmofette: these fail on what the whole run shows:")
        for failure in failures:
            reports = self._reports[failure.test]
            if failed := next((report for report in reports.values() if report.failed), None):
                failed.sections.append(("mofette", str(failure)))
            elif "teardown" in reports:
                self._report_again(reports, failure)
            else:
                self._problems.append(f"{failure.test}: {failure}")

    def _report_again(self, reports: dict[str, pytest.TestReport], failure: Failure) -> None:
        earlier = reports.get("call") or reports["setup"]
        self._withdraw(earlier)
        failed = copy.copy(earlier)
        failed.when = "call"
        failed.outcome = "failed"
        failed.longrepr = str(failure)
        vars(failed).pop("wasxfail", None)
        teardown = reports["teardown"]
        self._config.hook.pytest_runtest_logreport(report=failed)
        self._config.hook.pytest_runtest_logreport(report=teardown)

    def _withdraw(self, report: pytest.TestReport) -> None:
        if terminal := self._config.pluginmanager.get_plugin("terminalreporter"):
            for counted in terminal.stats.values():
                counted[:] = [other for other in counted if other is not report]
        if case := self._junit_cases.pop(report.nodeid, None):
            self._junit.node_reporters_ordered.remove(case)
            self._junit.stats["passed"] -= 1
