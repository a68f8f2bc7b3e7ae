"""Leaks fences from Python, with and without the GIL. The argument is the library of device.c."""

from __future__ import annotations

import ctypes
import struct
import sys
import threading
from collections.abc import Iterator

FENCE_CREATE_INFO = struct.pack("IPI4x", 8, 0, 0)

helpers = ctypes.CDLL(sys.argv[1])
helpers.open_device.restype = ctypes.c_void_p
device = ctypes.c_void_p(helpers.open_device())
releasing_the_gil = ctypes.CDLL("libvulkan.so.1")
holding_the_gil = ctypes.PyDLL("libvulkan.so.1")


def make_fence(vulkan: ctypes.CDLL) -> None:
    vulkan.vkCreateFence(device, FENCE_CREATE_INFO, None, ctypes.byref(ctypes.c_uint64()))  # create


def größen() -> Iterator[int]:
    make_fence(holding_the_gil)  # generate
    yield 1


def work() -> None:
    make_fence(releasing_the_gil)  # work


make_fence(releasing_the_gil)  # first
sum(größen())  # sum
worker = threading.Thread(target=work)
worker.start()
worker.join()
# Each code object is likely to take the address of the last.
for number in range(20):
    names = {"make_fence": make_fence, "vulkan": releasing_the_gil}
    exec(compile("make_fence(vulkan)", f"script{number:02}", "exec"), names)  # noqa: S102
helpers.close_device(device)
