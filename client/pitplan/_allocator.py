"""Left alone, glibc keeps the room of large arrays and messages long after they are freed."""

import ctypes
import platform

_MIB = 2**20
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def return_freed_memory() -> None:
    """From now on, for this process."""
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 2 * _MIB)
        libc.mallopt(_M_TRIM_THRESHOLD, 16 * _MIB)
