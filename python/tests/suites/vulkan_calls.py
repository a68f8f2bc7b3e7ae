"""Just enough Vulkan for the suites that try the plugin."""

import ctypes
import struct

MIB = 1 << 20
EMPTY_BUFFER_ID = "VUID-VkBufferCreateInfo-size-00912"

INSTANCE_CREATE_INFO = 1
DEVICE_QUEUE_CREATE_INFO = 2
DEVICE_CREATE_INFO = 3
MEMORY_ALLOCATE_INFO = 5
BUFFER_CREATE_INFO = 12
TRANSFER_DST = 2

vulkan = ctypes.CDLL("libvulkan.so.1")


class VulkanError(Exception):
    pass


def call(name: str, *arguments: object) -> None:
    if (result := getattr(vulkan, name)(*arguments)) < 0:
        raise VulkanError(f"{name} gave {result}")


def create(name: str, *arguments: object) -> ctypes.c_void_p:
    handle = ctypes.c_void_p()
    call(name, *arguments, None, ctypes.byref(handle))
    return handle


class Device:
    def __init__(self) -> None:
        self.instance = create("vkCreateInstance", struct.pack("IPIPIPIP", INSTANCE_CREATE_INFO, *[0] * 7))
        gpu = ctypes.c_void_p()
        call("vkEnumeratePhysicalDevices", self.instance, ctypes.byref(ctypes.c_uint32(1)), ctypes.byref(gpu))
        priority = ctypes.c_float(1)
        queue = struct.pack("IPIIIP", DEVICE_QUEUE_CREATE_INFO, 0, 0, 0, 1, ctypes.addressof(priority))
        queues = ctypes.create_string_buffer(queue)
        info = struct.pack("IPIIPIPIPP", DEVICE_CREATE_INFO, 0, 0, 1, ctypes.addressof(queues), *[0] * 5)
        self.handle = create("vkCreateDevice", gpu, info)

    def close(self) -> None:
        vulkan.vkDestroyDevice(self.handle, None)
        vulkan.vkDestroyInstance(self.instance, None)

    def create_buffer(self, size: int) -> ctypes.c_void_p:
        info = struct.pack("IPIQIIIP", BUFFER_CREATE_INFO, 0, 0, size, TRANSFER_DST, 0, 0, 0)
        return create("vkCreateBuffer", self.handle, info)

    def make_mistake(self) -> None:
        """Asks for a buffer of no bytes, and goes on whatever the answer."""
        try:
            vulkan.vkDestroyBuffer(self.handle, self.create_buffer(0), None)
        except VulkanError:
            return


class Buffer:
    """With a block of its own."""

    def __init__(self, device: Device, size: int) -> None:
        self.device = device.handle
        self.memory = create("vkAllocateMemory", self.device, struct.pack("IPQI4x", MEMORY_ALLOCATE_INFO, 0, size, 0))
        self.handle = device.create_buffer(size)
        call("vkBindBufferMemory", self.device, self.handle, self.memory, ctypes.c_uint64(0))

    def destroy(self) -> None:
        vulkan.vkDestroyBuffer(self.device, self.handle, None)
        vulkan.vkFreeMemory(self.device, self.memory, None)
