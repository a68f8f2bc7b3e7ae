"""Starts the suite anew under `mofette run`, before it can have touched a GPU.

So the suite has that command's environment, and its verdict covers what happens outside the tests and at exit.
"""

import argparse
import os
import shlex
import shutil
import sys
from importlib import metadata
from typing import NoReturn

import pytest

from .command import Command

SOCKET = "MOFETTE_SOCKET"
CURRENT_TEST = "PYTEST_CURRENT_TEST"
# With these options pytest runs no test.
LISTINGS = ["collectonly", "help", "markers", "setuponly", "setupplan", "show_fixtures_per_test", "showfixtures"]


def running_command() -> Command | None:
    """A suite that a test starts inherits the socket, but needs a run of its own."""
    if CURRENT_TEST in os.environ or not os.environ.get(SOCKET):
        return None
    return Command(os.environ[SOCKET])


def restart(options: argparse.Namespace) -> NoReturn:
    arguments = sys.orig_argv[1:]
    if sys.argv[0] in ("", "-"):
        raise pytest.UsageError("--mofette has to start Python anew, which needs a script; run `pytest --mofette`")
    if "PYTEST_XDIST_WORKER" in os.environ and CURRENT_TEST not in os.environ:
        raise pytest.UsageError("--mofette needs the workers of xdist on the machine that runs pytest")
    executable = find_executable()
    command = [executable, "run", "--serve", *flags(options), "--", sys.executable, *arguments]
    environment = {name: value for name, value in os.environ.items() if name != CURRENT_TEST}
    sys.stdout.flush()
    sys.stderr.flush()
    try:
        os.execve(executable, command, environment)
    except OSError as error:
        raise pytest.UsageError(f"--mofette cannot start {executable}: {error}") from None


def flags(options: argparse.Namespace) -> list[str]:
    allowed = [check.strip() for checks in options.mofette_allow for check in checks.split(",")]
    if any(getattr(options, listing, False) for listing in LISTINGS):
        allowed.append("unused")
    words = [f"--allow={check}" for check in allowed]
    if options.mofette_profile:
        words.append(f"--profile={options.mofette_profile}")
    if options.mofette_strict:
        words.append("--strict")
    if options.mofette_checks:
        words.append(f"--checks={options.mofette_checks}")
    for text in options.mofette_flags:
        try:
            words += shlex.split(text)
        except ValueError as error:
            raise pytest.UsageError(f"--mofette-flags {text!r}: {error}") from None
    return words


def find_executable() -> str:
    """The one that was installed with this plugin, even if its environment is not activated."""
    try:
        files = metadata.files("mofette") or []
    except metadata.PackageNotFoundError:
        files = []
    installed = (shutil.which(str(file.locate())) for file in files if file.name == "mofette")
    executable = next(filter(None, installed), None) or shutil.which("mofette")
    if executable is None:
        raise pytest.UsageError("--mofette finds no `mofette` command, neither beside its plugin nor on PATH")
    return executable
