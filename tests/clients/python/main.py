"""Runs real Vulkan programs on Mofette, checks their results, and fails on any error that is not their own."""

import argparse
import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from bench import PEERS, Bench, ClientError, x_server
from checks import DESKTOP, KNOWN_ERRORS, NCNN, PYGFX, all_checks
from trials import TRIALS, Lab

ROOT = Path(__file__).resolve().parents[3]
RESULTS = ROOT / "target/clients/results"
COMMAND = ROOT / "target/debug/mofette"
ROUNDS = 3


def passes(name: str, check: Callable[[], str], errors: dict[str, str]) -> bool:
    """The check adds to `errors` as it runs."""
    start = time.perf_counter()
    problems = []
    summary = ""
    try:
        summary = check()
    except ClientError as error:
        problems.append(str(error))
    problems += [f"{rule}: {text}" for rule, text in errors.items() if rule not in KNOWN_ERRORS.get(name, ())]
    print(f"{name:21}{'FAILED' if problems else 'ok':7}{time.perf_counter() - start:5.1f} s  {summary}", flush=True)
    for problem in problems:
        print(f"  {problem}")
    return not problems


def measure(bench: Bench) -> None:
    """Whole processes with no shader cache and no trace, in turn; the best of several rounds."""
    drivers = {"Mofette": bench} | {name: bench.peer(name) for name in PEERS}
    print(f"{'':6}" + "".join(f"{name:>20}" for name in drivers))
    for name, command in {"pygfx": PYGFX, "ncnn": NCNN}.items():
        rounds = [[driver.run(*command, **DESKTOP) for driver in drivers.values()] for _ in range(ROUNDS)]
        best = [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]
        print(f"{name:6}" + "".join(f"{run.seconds:10.2f} s{run.peak_megabytes:5.0f} MB" for run in best), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="scripts/clients", description=__doc__)
    names = [*all_checks(short=True), *TRIALS]
    parser.add_argument("clients", nargs="*", metavar="CLIENT", help=f"some of: {', '.join(names)}")
    parser.add_argument("--short", action="store_true", help="run only three of glmark2's scenes")
    parser.add_argument("--layer", action="store_true", help="put the Khronos validation layer on top")
    parser.add_argument("--measure", action="store_true", help="time pygfx and ncnn beside lavapipe and SwiftShader")
    parser.add_argument("--manifest", type=Path, default=ROOT / "icd.json", help="use another build of the driver")
    parser.add_argument("--command", type=Path, default=COMMAND, help="use another build of `mofette` for the trials")
    options = parser.parse_args()
    checks = all_checks(short=options.short)
    if unknown := set(options.clients) - set(names):
        parser.error(f"no such client: {', '.join(sorted(unknown))}")

    shutil.rmtree(RESULTS, ignore_errors=True)
    with x_server() as display:
        bench = Bench(options.manifest.resolve(), RESULTS, display)
        if options.measure:
            measure(bench)
            return 0
        bench = replace(bench, is_mofette=True, with_layer=options.layer)
        results = []
        for name in options.clients or names:
            errors: dict[str, str] = {}
            if name in TRIALS:
                check = partial(TRIALS[name], Lab(options.command.resolve(), RESULTS / name))
            else:
                check = partial(checks[name], replace(bench, folder=RESULTS / name, errors=errors))
            results.append(passes(name, check, errors))
    print(f"clients: {results.count(True)} passed, {results.count(False)} failed")
    return 0 if all(results) else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except ClientError as error:
        sys.exit(str(error))
