"""What a test can ask about its own use of the GPU."""

from dataclasses import dataclass
from typing import Any, Literal

from .command import Command, CommandError
from .faults import Faults

MEMORY_EVENTS = ("allocate", "free", "import", "unimport", "allocation_failed")


@dataclass(frozen=True)
class MemoryEvent:
    """An event of `VK_EXT_device_memory_report`."""

    kind: Literal["allocate", "free", "import", "unimport", "allocation_failed"]
    size: int
    heap: int
    object_type: str
    """Such as `VkDeviceMemory`, or `VkPipeline` for what the driver allocates itself."""
    object_name: str | None


@dataclass(frozen=True)
class Message:
    id: str
    severity: Literal["verbose", "info", "warning", "error"]
    call: str
    text: str


class Mofette:
    """The fixture `mofette`. Each property tells of the test so far, and of the processes that it has started."""

    def __init__(self, command: Command, test: str, faults: Faults) -> None:
        self._command = command
        self._test = test
        self._faults = faults

    @property
    def peak_bound_bytes(self) -> int:
        """The most that the buffers and images which the test's body created took at once."""
        return int(self._look()["peak_bound_bytes"])

    @property
    def peak_allocated_bytes(self) -> int:
        """The same for its blocks of `VkDeviceMemory`."""
        return int(self._look()["peak_allocated_bytes"])

    @property
    def events(self) -> list[MemoryEvent]:
        """The memory events of the test's body, in order."""
        return [
            MemoryEvent(it["event"], it["size"], it["heap"], it["object"]["type"], it["object"].get("name"))
            for it in self._records(*MEMORY_EVENTS)
        ]

    @property
    def messages(self) -> list[Message]:
        """All messages in order, expected and suppressed ones too."""
        return [Message(it["id"], it["severity"], it["call"], it["text"]) for it in self._records("message")]

    @property
    def faults_injected(self) -> int:
        """How often a fault has struck."""
        return sum(not fault.get("dry_run") for fault in self._records("fault"))

    def inject(self, faults: str) -> None:
        """Adds faults to this process until the test's body ends, such as `device-oom:at=2`. They count from now.

        Raises `ValueError` if one is refused.
        """
        self._faults.inject(faults)

    def clear_faults(self) -> None:
        """Removes the test's faults early. A lost device stays lost, and a changed budget stays changed."""
        self._faults.clear()

    def _look(self) -> dict[str, Any]:
        return self._command.ask("look", test=self._test)

    def _records(self, *kinds: str) -> list[dict[str, Any]]:
        reply = self._look()
        if left_out := reply["records_left_out"]:
            raise CommandError(f"the test has {left_out:,} more events, messages and faults than Mofette keeps")
        return [record for record in reply["records"] if record["event"] in kinds]
