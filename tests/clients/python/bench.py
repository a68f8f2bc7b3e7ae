"""Runs one program on one driver, and collects the errors that it raised."""

import json
import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

TIME_LIMIT_SECONDS = 900
PEERS = {
    "lavapipe": "usr/share/vulkan/icd.d/lvp_icd*.json",
    "SwiftShader": "usr/lib/chromium/vk_swiftshader_icd.json",
}


class ClientError(Exception):
    """A client failed, or gave a wrong result."""


@dataclass
class Run:
    output: str
    seconds: float
    peak_megabytes: float


@dataclass
class Bench:
    """A driver, and the folder in which programs run on it."""

    manifest: Path
    folder: Path
    display: str
    is_mofette: bool = False
    with_layer: bool = False
    errors: dict[str, str] = field(default_factory=dict)
    """The first text for each id, of the driver's errors and the validation layer's."""

    def peer(self, name: str) -> "Bench":
        manifest = next(Path("/").glob(PEERS[name]), None)
        if manifest is None:
            raise ClientError(f"{name} is not installed")
        return Bench(manifest, self.folder / name, self.display)

    def run(self, *command: str | Path, **settings: str) -> Run:
        self.folder.mkdir(parents=True, exist_ok=True)
        trace = self.folder / "trace.jsonl"
        log = self.folder / "output.txt"
        settings |= {
            "DISPLAY": self.display,
            "XDG_RUNTIME_DIR": str(self.folder),
            "VK_ICD_FILENAMES": str(self.manifest),
            "VK_DRIVER_FILES": str(self.manifest),
            "VK_LOADER_LAYERS_DISABLE": "~implicit~",
            "NODEVICE_SELECT": "1",
            "MESA_SHADER_CACHE_DISABLE": "true",
        }
        if self.is_mofette:
            settings["MOFETTE_TRACE"] = str(trace)
        if self.with_layer:
            settings["VK_INSTANCE_LAYERS"] = "VK_LAYER_KHRONOS_validation"
        environment = {name: value for name, value in os.environ.items() if name != "WAYLAND_DISPLAY"} | settings
        with log.open("w") as file:
            limited = ["timeout", str(TIME_LIMIT_SECONDS), *map(str, command)]
            start = time.perf_counter()
            process = subprocess.Popen(limited, cwd=self.folder, env=environment, stdout=file, stderr=file)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            process.returncode = os.waitstatus_to_exitcode(status)
        output = log.read_text(errors="replace")
        self.errors |= {f"layer {it[1]}": it[0] for it in re.finditer(r"Validation Error: \[ (\S+) \].*", output)}
        used_driver = not self.is_mofette or self.read_traces()
        if process.returncode != 0:
            raise ClientError(f"it ended with status {process.returncode}:\n{output[-2000:]}")
        if not used_driver:
            raise ClientError(f"it made no device on the driver:\n{output[-2000:]}")
        return Run(output, seconds, usage.ru_maxrss / 1024)

    def read_traces(self) -> bool:
        """Notes their errors, and says whether a device was made."""
        records = [json.loads(line) for trace in self.folder.glob("trace*") for line in trace.read_text().splitlines()]
        for record in records:
            if record.get("severity") == "error":
                self.errors.setdefault(record["id"], f"{record['call']}: {record['text']}")
        return any(record.get("event") == "device_created" for record in records)


@contextmanager
def x_server() -> Iterator[str]:
    """Gives the name of a new display."""
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "1024x768x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else ""
            if not number:
                raise ClientError("Xvfb did not start")
            yield f":{number}"
        finally:
            server.terminate()
