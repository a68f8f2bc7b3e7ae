"""Memory bugs in programs on VMA, gpu-allocator and pygfx. Each has to fail with its resource, its test and its line.

A trial gives a line about its result, or raises `ClientError`.
"""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

from bench import TIME_LIMIT_SECONDS, ClientError
from checks import require

HERE = Path(__file__).resolve().parent
GAME_SOURCE = HERE.parent / "vma/game.cpp"
SUITE = HERE / "pygfx_suite.py"
# VMA asserts that nothing has leaked, which a release build of a game does not.
COMPILER = ["g++", "-std=c++17", "-g", "-DNDEBUG", "-Wall", "-Wextra", "-Werror"]
UPDATE = ("--baseline", "baseline.json", "--update-baseline")
GATE = ("--baseline", "baseline.json", "--tolerance", "5%")


@dataclass
class Lab:
    """The `mofette` command, and the folder in which it runs."""

    command: Path
    folder: Path

    def mofette(self, *words: str | Path, status: int, **settings: str) -> str:
        """Gives stdout, and then stderr with any run of white space as one space."""
        self.folder.mkdir(parents=True, exist_ok=True)
        environment = {name: value for name, value in os.environ.items() if name != "GITHUB_ACTIONS"} | settings
        command = ["timeout", str(TIME_LIMIT_SECONDS), self.command, *words]
        ended = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False)
        with (self.folder / "output.txt").open("a") as log:
            print("$ mofette", *words, f"\n{ended.stdout}{ended.stderr}", file=log)
        require(ended.returncode == status, f"{words} ended with {ended.returncode}:\n{ended.stderr[-4000:]}")
        return " ".join(f"{ended.stdout} {ended.stderr}".split())

    def game(self, *flags: str, steps: str, status: int) -> str:
        return self.mofette("run", *flags, "--", build_game(self.folder.parent), *steps.split(), status=status)

    def pytest(self, *flags: str, keeper: str, status: int) -> str:
        pytest = [sys.executable, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", str(SUITE)]
        return self.mofette("run", *flags, "--", *pytest, status=status, KEEPER=keeper)

    def blocks_at_exit(self, trace: str) -> list[tuple[int, int]]:
        """The allocated and bound bytes of each heap."""
        heaps = json.loads(self.mofette("report", trace, "--json", status=0))["heaps"]
        return [(heap["blocks_at_exit"]["allocated_bytes"], heap["blocks_at_exit"]["bound_bytes"]) for heap in heaps]


@cache
def build_game(folder: Path) -> Path:
    """With the VMA that the crate `vk-mem` carries. The game is optimised, and has no frame pointers."""
    metadata = subprocess.check_output(["cargo", "metadata", "--locked", "--format-version", "1"], cwd=HERE)
    crate = next(package for package in json.loads(metadata)["packages"] if package["name"] == "vk-mem")
    compiler = [
        *COMPILER,
        "-isystem",
        str(Path(crate["manifest_path"]).parent / "vendor/VulkanMemoryAllocator/include"),
    ]
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run([*compiler, "-c", GAME_SOURCE.with_name("allocator.cpp")], cwd=folder, check=True)
    subprocess.run([*compiler, "-O2", GAME_SOURCE, "allocator.o", "-lvulkan", "-o", "game"], cwd=folder, check=True)
    return folder / "game"


def line(mark: str, source: Path = GAME_SOURCE) -> str:
    """The `file:line` that ends in the comment `blame: MARK`."""
    lines = source.read_text().splitlines()
    return next(f"{source.name}:{number}" for number, text in enumerate(lines, 1) if text.endswith(f"blame: {mark}"))


def expect(output: str, *parts: str) -> None:
    for part in parts:
        require(re.search(rf"{re.escape(part)}(?!\d)", output) is not None, f"{part!r} is not in:\n{output[-4000:]}")


def statistics(output: str) -> list[tuple[int, int]]:
    """The allocated and bound bytes that a program printed."""
    return [(int(found[1]), int(found[2])) for found in re.finditer(r"(\d+) allocated, (\d+) bound", output)]


def atlas(lab: Lab) -> str:
    lab.game(*UPDATE, steps="level lights", status=0)
    lab.game(*GATE, steps="level lights", status=0)
    lab.game("--trace", "grown.jsonl", "--stacks", steps="level more-lights", status=0)
    diff = ["diff", "baseline.json", "grown.jsonl", "--tolerance", "5%"]
    blocks = json.loads(lab.mofette(*diff, "--json", status=1))["peak_bytes"]
    require(blocks["old"] == blocks["new"], f"VMA's blocks changed too, so the trial proves nothing: {blocks}")
    resource = f'+60.2 MiB VkImage "shadow atlas" 4096×4096 R8G8B8A8_UNORM, created at {line("image")}'
    expect(lab.mofette(*diff, status=1), resource, "created in more-lights of", line("atlas"))
    return "an image that grew inside VMA's blocks fails the gate"


def leak(lab: Lab) -> str:
    output = lab.game("--allow", "errors", steps="level particles", status=1)
    expect(output, "Leaked: 1 object, 8 MiB", '8 MiB 1 VkBuffer "particles"', "in particles of", line("particles"))
    expect(output, "game level particles`")
    require("vk_mem_alloc" not in output, f"VMA's frames are not folded away:\n{output}")
    return "a leak inside a block has its size, name, process and line"


def fences(lab: Lab) -> str:
    lab.game("--deny", "growth", *UPDATE, steps="quit", status=0)
    for flags in [("--deny", "growth"), GATE]:
        expect(lab.game(*flags, steps="fences quit", status=1), "VkFence", "5,000", "in fences of", line("fence"))
    return "5,000 fences of a device that is never destroyed fail as growth, and at the gate"


def swap(lab: Lab) -> str:
    lab.game(*UPDATE, steps="particles", status=0)
    lab.game("--write-suppressions", "known.toml", steps="particles", status=0)
    for flags in [GATE, ("--suppressions", "known.toml")]:
        lab.game(*flags, steps="particles", status=0)
        output = lab.game(*flags, steps="smoke", status=1)
        expect(output, 'VkBuffer "smoke"', "in smoke of", line("smoke"), line("smoke-fill"))
    expect(lab.game(*GATE, steps="smoke", status=1), "failed: 1 new error; 1 new leak")
    return "a new error and a new leak fail, although an old one of each has gone"


def texture(lab: Lab) -> str:
    lab.pytest("--deny", "growth", *UPDATE, keeper="", status=0)
    for keeper in ["basic", "phong", "toon"]:
        output = lab.pytest("--deny", "growth", *GATE, "--junit", "tests.xml", keeper=keeper, status=1)
        test = f"test_material[{keeper}]"
        expect(output, "16.1 MiB 1 VkImage 2048×2048 R8G8B8A8_UNORM kept after its test", test, line("draw", SUITE))
        expect(output, "failed: growth in 1 place; grown past the limit:", "bound in heap 0 at exit")
        failed = ElementTree.parse(lab.folder / "tests.xml").iterfind(".//testcase[failure]")
        tests = [case.attrib["name"] for case in failed if "::" in case.attrib["name"]]
        require(len(tests) == 1 and tests[0].endswith(test), f"these tests failed instead of {test}: {tests}")
    return "the one test of pygfx that keeps a texture fails, be it the first or the last"


def vma_bytes(lab: Lab) -> str:
    theirs = statistics(lab.game("--trace", "trace.jsonl", steps="churn quit", status=0))
    ours = lab.blocks_at_exit("trace.jsonl")
    require(ours == theirs[: len(ours)] and ours[0][1] > 0, f"VMA counts {theirs}, and Mofette {ours}")
    return f"{sum(bound for _, bound in ours):,} bound bytes, as VMA counts"


def gpu_allocator_bytes(lab: Lab) -> str:
    program = lab.command.parent / "examples/churn"
    if not program.exists():
        raise ClientError(f"there is no {program}; build it with `cargo build --package mofette-clients --examples`")
    theirs = statistics(lab.mofette("run", "--trace", "trace.jsonl", "--", program, status=0))
    allocated, bound = map(sum, zip(*lab.blocks_at_exit("trace.jsonl"), strict=True))
    require([(allocated, bound)] == theirs, f"gpu-allocator counts {theirs}, and Mofette {allocated} and {bound}")
    return f"{bound:,} bound bytes, as gpu-allocator counts"


TRIALS: dict[str, Callable[[Lab], str]] = {
    trial.__name__.replace("_", "-"): trial
    for trial in (atlas, leak, fences, swap, texture, vma_bytes, gpu_allocator_bytes)
}
