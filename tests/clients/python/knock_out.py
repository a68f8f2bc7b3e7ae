"""Takes each barrier out of real programs in turn, and counts how often Mofette and the Khronos layer notice."""

import argparse
import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bench import Bench, ClientError, x_server
from checks import NCNN, PYGFX, require

ROOT = Path(__file__).resolve().parents[3]
RESULTS = ROOT / "target/clients/knock-out"
LAYER = "VK_LAYER_MOFETTE_knock_out"
CLIENTS: dict[str, tuple[str | Path, ...]] = {"pygfx": PYGFX, "ncnn": NCNN, "vkcube": ("vkcube", "--c", "4")}
SETTINGS = {
    "MOFETTE_PROFILE": "desktop",
    "MOFETTE_CHECKS": "hazards,ownership,host-reads",
    "VK_INSTANCE_LAYERS": f"{LAYER}:VK_LAYER_KHRONOS_validation",
    "VK_LAYER_VALIDATE_SYNC": "1",
    "VK_LAYER_SYNCVAL_SHADER_ACCESSES_HEURISTIC": "1",
    "VK_LAYER_SYNCVAL_LOAD_OP_AFTER_STORE_OP_VALIDATION": "1",
    "VK_LAYER_ENABLE_MESSAGE_LIMIT": "0",
}


@dataclass
class Heard:
    barriers: int
    ours: int
    theirs: int


def build_layer(prefix: Path) -> dict[str, str]:
    """Gives the settings with which the loader finds both layers."""
    RESULTS.mkdir(parents=True, exist_ok=True)
    source = ROOT / "tests/clients/knock_out/layer.c"
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", RESULTS / "layer.so"], check=True)
    layer = {
        "name": LAYER,
        "type": "GLOBAL",
        "library_path": "./layer.so",
        "api_version": "1.4.0",
        "implementation_version": "1",
        "description": "Takes one barrier out",
        "functions": {
            "vkGetInstanceProcAddr": "knock_out_instance_function",
            "vkGetDeviceProcAddr": "knock_out_device_function",
        },
    }
    (RESULTS / "layer.json").write_text(json.dumps({"file_format_version": "1.1.0", "layer": layer}))
    folders = [RESULTS, prefix / "share/vulkan/explicit_layer.d"]
    return {"VK_LAYER_PATH": os.pathsep.join(map(str, folders)), "LD_LIBRARY_PATH": str(prefix / "lib")}


def run(bench: Bench, client: str, number: int, settings: dict[str, str]) -> Heard:
    folder = RESULTS / client / str(number)
    for old in folder.glob("trace*"):
        old.unlink()
    # A client may give up when it hears an error.
    with suppress(ClientError):
        own = Bench(bench.manifest, folder, bench.display, is_mofette=True)
        own.run(*CLIENTS[client], **settings, KNOCK_OUT=str(number))
    output = (folder / "output.txt").read_text(errors="replace")
    traces = "".join(trace.read_text() for trace in folder.glob("trace*"))
    return Heard(
        barriers=output.count("knock-out: barrier"),
        ours=len(re.findall(r'"id":"MOFETTE-(?:hazard|host-read)', traces)),
        theirs=len(re.findall(r"\[ SYNC-HAZARD-", output)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/clients --knock-out", description=__doc__)
    parser.add_argument("prefix", type=Path, help="a conda environment with vulkan-validation-layers")
    parser.add_argument("clients", nargs="*", metavar="CLIENT", help=f"some of: {', '.join(CLIENTS)}")
    parser.add_argument("--manifest", type=Path, default=ROOT / "icd.json", help="use another build of the driver")
    options = parser.parse_args()
    settings = SETTINGS | build_layer(options.prefix.resolve())
    with x_server() as display:
        bench = Bench(options.manifest.resolve(), RESULTS, display)
        for client in options.clients or CLIENTS:
            whole = run(bench, client, 0, settings)
            require(whole.barriers > 0, f"{client} recorded no barrier; see {RESULTS / client}")
            runs = {number: run(bench, client, number, settings) for number in range(1, whole.barriers + 1)}
            ours = {number for number, heard in runs.items() if heard.ours > whole.ours}
            theirs = {number for number, heard in runs.items() if heard.theirs > whole.theirs}
            print(f"{client}: of {whole.barriers} barriers, Mofette notices {len(ours)} and the layer {len(theirs)}")
            print(f"  only Mofette: {sorted(ours - theirs)}; only the layer: {sorted(theirs - ours)}")
            print(f"  with all barriers in place, Mofette has {whole.ours} messages and the layer {whole.theirs}")


if __name__ == "__main__":
    try:
        main()
    except ClientError as error:
        sys.exit(str(error))
