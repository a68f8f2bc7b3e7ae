"""Adds faults to the driver of this process, and removes them."""

import ctypes
import os

LONGEST_CAUSE = 4096


class Faults:
    """The driver is loaded only for a test that injects."""

    def __init__(self) -> None:
        self._driver: ctypes.CDLL | None = None

    def inject(self, faults: str) -> None:
        if "\0" in faults:
            raise ValueError(f"the faults {faults!r} hold a null character")
        self._driver = ctypes.CDLL(os.environ["MOFETTE_LIBRARY"])
        inject = self._driver.mofette_icd_inject
        inject.argtypes = [ctypes.c_char_p, ctypes.c_char_p, ctypes.c_size_t]
        inject.restype = ctypes.c_bool
        cause = ctypes.create_string_buffer(LONGEST_CAUSE)
        if not inject(faults.encode(), cause, len(cause)):
            raise ValueError(cause.value.decode(errors="replace"))

    def clear(self) -> None:
        if self._driver is not None:
            self._driver.mofette_icd_clear_faults()
