"""Measures what a trace, its stacks and all of `mofette run` add to a program's CPU time.

Each round runs the program once in each way, so that a busy machine slows all of them alike. The figures are the
medians of the rounds' ratios, and in brackets their range.
"""

import argparse
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bench import x_server

HERE = Path(__file__).resolve().parent
VKCUBE_FRAMES = 1000
# On this profile wgpu needs no variable from `mofette run`, so that all ways run the same code.
CLIENT_SETTINGS = {"MOFETTE_PROFILE": "desktop"}


@dataclass
class Way:
    name: str
    prefix: list[str]
    settings: dict[str, str]


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def cpu_seconds(way: Way, program: list[str], environment: dict[str, str]) -> float:
    before = children_seconds()
    command = [*way.prefix, *program]
    done = subprocess.run(command, env=environment | way.settings, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{way.name}: {program} ended with status {done.returncode}:\n{(done.stdout + done.stderr)[-2000:]}")
    return children_seconds() - before


def compare(program: list[str], ways: list[Way], rounds: int, environment: dict[str, str]) -> None:
    """The first way is the one to compare with. Its first run only fills the caches."""
    cpu_seconds(ways[0], program, environment)
    seconds: dict[str, list[float]] = {way.name: [] for way in ways}
    for number in range(rounds):
        first = number % len(ways)
        for way in ways[first:] + ways[:first]:
            seconds[way.name].append(cpu_seconds(way, program, environment))
    plain = seconds[ways[0].name]
    print(f"{' '.join(program)}\n  {ways[0].name:18}{statistics.median(plain):7.2f} s")
    for way in ways[1:]:
        added = [way_seconds / base - 1 for way_seconds, base in zip(seconds[way.name], plain, strict=True)]
        print(f"  {way.name:18}{statistics.median(added):+8.1%}  ({min(added):+.1%} to {max(added):+.1%})", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/clients --stack-cost", description=__doc__)
    parser.add_argument("program", nargs="*", help="after --, a program to measure in place of vkcube and pygfx")
    parser.add_argument("--command", default=str(HERE.parents[2] / "target/release/mofette"), help="another build")
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, x_server() as display:
        installed = subprocess.check_output([options.command, "install", "--prefix", folder, "--json"])
        manifest = json.loads(installed)["manifest"]
        driver = {"VK_ICD_FILENAMES": manifest, "VK_DRIVER_FILES": manifest, "NODEVICE_SELECT": "1"}
        environment = os.environ | CLIENT_SETTINGS | driver | {"DISPLAY": display, "XDG_RUNTIME_DIR": folder}
        ways = [
            Way("no trace", [], {}),
            Way("trace", [], {"MOFETTE_TRACE": folder}),
            Way("trace with stacks", [], {"MOFETTE_TRACE": folder, "MOFETTE_STACKS": "1"}),
            Way("mofette run", [options.command, "run", "--allow", "errors,leaks", "--"], {}),
        ]
        usual = [["vkcube", "--c", str(VKCUBE_FRAMES)], [sys.executable, str(HERE / "scene.py"), f"{folder}/scene.png"]]
        for program in [options.program] if options.program else usual:
            compare(program, ways, options.rounds, environment)


if __name__ == "__main__":
    main()
