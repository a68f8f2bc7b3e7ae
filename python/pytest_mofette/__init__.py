"""A plugin for pytest that runs a suite on Mofette's simulated GPU. `pytest --mofette` turns it on.

These are the types of the fixture `mofette`.
"""

from .fixture import MemoryEvent, Message, Mofette

__all__ = ["MemoryEvent", "Message", "Mofette"]
