"""What each client has to do. A check gives a line about its result, or raises `ClientError`."""

import re
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bench import Bench, ClientError

HERE = Path(__file__).resolve().parent
PYGFX = (sys.executable, HERE / "scene.py", "scene.png")
NCNN = (sys.executable, HERE / "network.py")
DESKTOP = {"MOFETTE_PROFILE": "desktop"}
ZINK = DESKTOP | {"MESA_LOADER_DRIVER_OVERRIDE": "zink"}
CHECKABLE_GLMARK2_SCENES = 27

KNOWN_ERRORS: dict[str, set[str]] = {
    "zink": {
        # Mesa 22.3 sets usage bits of two extensions that the device lacks, and leaks its window's image.
        "VUID-VkBufferCreateInfo-None-09499",
        "VUID-VkImageCreateInfo-usage-parameter",
        "VUID-vkDestroyDevice-device-00378",
        # Debian 12's validation layer is older than VK_KHR_maintenance5, whose structures and formats Zink uses.
        "layer VUID-VkDeviceCreateInfo-pNext-pNext",
        "layer VUID-VkImageCreateInfo-format-parameter",
        "layer VUID-VkPhysicalDeviceImageFormatInfo2-format-parameter",
        "layer VUID-VkPhysicalDeviceProperties2-pNext-pNext",
        "layer VUID-vkGetPhysicalDeviceFormatProperties2-format-parameter",
    },
}


def require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ClientError(otherwise)


def pixels(path: Path) -> NDArray[np.float64]:
    return np.asarray(Image.open(path), dtype=np.float64)


def vulkaninfo(bench: Bench) -> str:
    output = bench.run("vulkaninfo").output
    for part in ["Mofette", "VK_KHR_xcb_surface", "FORMAT_B8G8R8A8_SRGB", "VkPhysicalDeviceVulkan13Features"]:
        require(part in output, f"its output lacks {part}")
    return f"{len(output.splitlines())} lines"


def vkcube(bench: Bench) -> str:
    bench.run("vkcube", "--c", "10", MOFETTE_FRAMES="frames")
    frames = [pixels(path) for path in sorted(bench.folder.glob("frames/*.png"))]
    require(len(frames) == 10, f"it presented {len(frames)} frames of 10")
    # The background is a grey of 0.2.
    shares = [float((frame != 51).any(axis=2).mean()) for frame in frames]
    require(all(0.15 < share < 0.5 for share in shares), f"the cube covers these shares of the frames: {shares}")
    require(frames[0][200:300, 200:300].std() > 10, "the cube has no texture")
    require(not np.array_equal(frames[0], frames[-1]), "the cube does not turn")
    return "10 frames of a turning, textured cube"


def pygfx(bench: Bench) -> str:
    reference = bench.peer("lavapipe")
    for driver in (bench, reference):
        driver.run(*PYGFX, **DESKTOP)
    drawn, wanted = (pixels(driver.folder / "scene.png") for driver in (bench, reference))
    difference = float(np.abs(drawn - wanted).mean())
    require(wanted.std() > 30, "lavapipe's picture is nearly blank")
    require(difference <= 1, f"the mean difference from lavapipe is {difference:.2f}/255")
    return f"a mean of {difference:.2f}/255 from lavapipe"


def ncnn(bench: Bench) -> str:
    return ", ".join(re.findall(r".*floats: off by.*", bench.run(*NCNN).output))


def glmark2(bench: Bench, scenes: list[str]) -> str:
    """With no scenes named, it runs them all."""
    selection = [word for scene in scenes for word in ("--benchmark", scene)]
    output = bench.run("glmark2", "--validate", "--off-screen", *selection, **ZINK).output
    require("zink" in output and "Mofette" in output, f"it did not run through Zink on Mofette:\n{output}")
    passed = output.count("Validation: Success")
    wanted = len(scenes) or CHECKABLE_GLMARK2_SCENES
    require(passed == wanted and "Failure" not in output, f"{passed} scenes of {wanted} are right:\n{output}")
    return f"{passed} scenes are right"


def all_checks(*, short: bool) -> dict[str, Callable[[Bench], str]]:
    scenes = ["build:use-vbo=true", "texture:texture-filter=mipmap", "shading:shading=phong"] if short else []
    checks = {check.__name__: check for check in (vulkaninfo, vkcube, pygfx, ncnn)}
    return {**checks, "zink": lambda bench: glmark2(bench, scenes)}
