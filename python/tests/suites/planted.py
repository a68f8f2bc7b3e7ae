"""Each test whose name has `bad` is to fail, and to name its line with the comment `blame`."""

import subprocess
import sys
from collections.abc import Iterator

import pytest
from vulkan_calls import EMPTY_BUFFER_ID, MIB, Buffer, Device, VulkanError

from pytest_mofette import Mofette


@pytest.fixture(scope="session")
def device() -> Iterator[Device]:
    device = Device()
    yield device
    device.close()


@pytest.fixture
def large_buffer(device: Device) -> Iterator[Buffer]:
    buffer = Buffer(device, 32 * MIB)
    yield buffer
    buffer.destroy()


def test_clean(device: Device) -> None:
    Buffer(device, 2 * MIB).destroy()


def test_bad_error(device: Device) -> None:
    device.make_mistake()  # blame


def test_bad_leak_on_the_shared_device(device: Device) -> None:
    Buffer(device, 4096)  # blame


def test_bad_leak_on_its_own_device() -> None:
    device = Device()
    Buffer(device, 4096)  # blame
    device.close()


def test_bad_error_before_a_skip(device: Device) -> None:
    device.make_mistake()  # blame
    pytest.skip("that is no excuse")


def test_bad_error_in_a_child() -> None:
    subprocess.run([sys.executable, __file__], check=True)


@pytest.mark.mofette_limit("8MiB")
def test_bad_hungry(device: Device) -> None:
    Buffer(device, 7 * MIB).destroy()
    small = Buffer(device, 3 * MIB)
    Buffer(device, 6 * MIB).destroy()  # blame
    small.destroy()


@pytest.mark.mofette_limit(allocated=MIB)
def test_bad_large_block(device: Device) -> None:
    Buffer(device, 2 * MIB).destroy()  # blame


@pytest.mark.mofette_limit("8MiB", allocated="8MiB")
def test_at_its_limit_beside_a_fixture(device: Device, large_buffer: Buffer) -> None:
    Buffer(device, 8 * MIB).destroy()
    Buffer(device, 8 * MIB).destroy()


@pytest.mark.mofette_expect(EMPTY_BUFFER_ID)
def test_expected_error(device: Device, mofette: Mofette) -> None:
    device.make_mistake()
    assert [(message.id, message.call) for message in mofette.messages] == [(EMPTY_BUFFER_ID, "vkCreateBuffer")]


@pytest.mark.mofette_allow("leak", "growth", "VUID-VkBufferCreateInfo-*")
def test_allowed(device: Device) -> None:
    device.make_mistake()
    Buffer(device, 2 * MIB)


@pytest.mark.xfail(strict=True)
def test_known_error(device: Device) -> None:
    device.make_mistake()


def test_figures_and_faults(device: Device, mofette: Mofette) -> None:
    mofette.inject("device-oom:from=2")
    Buffer(device, MIB).destroy()
    with pytest.raises(VulkanError, match="vkAllocateMemory gave -2"):
        Buffer(device, 5 * MIB)
    events = [(event.kind, event.size) for event in mofette.events]
    assert events == [("allocate", MIB), ("free", MIB), ("allocation_failed", 5 * MIB)]
    assert mofette.peak_bound_bytes == mofette.peak_allocated_bytes == MIB
    assert mofette.faults_injected == 1
    with pytest.raises(ValueError, match="did you mean"):
        mofette.inject("device-om")


def test_no_fault_is_left_over(device: Device) -> None:
    Buffer(device, MIB).destroy()


if __name__ == "__main__":
    Device().make_mistake()  # blame test_bad_error_in_a_child
