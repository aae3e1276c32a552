"""Find when a file last changed. Unlike the time of modification, no copy sets that back."""

import os
import sys


def change_time(path: str, status: os.stat_result) -> int:
    """Give the time of a file's last change, as a number that serves only to be compared.

    On Windows, `st_ctime` is the time of creation, so the file system is asked itself.
    """
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        times = (ctypes.c_int64 * 5)()  # a FILE_BASIC_INFO, whose fourth member is ChangeTime
        try:
            with open(path, "rb", buffering=0) as file:
                handle = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno()))
                file_basic_info = 0
                ask = ctypes.windll.kernel32.GetFileInformationByHandleEx
                if ask(handle, file_basic_info, times, ctypes.sizeof(times)):
                    return int(times[3])
        except OSError:  # reading it will say what is wrong
            pass
    return status.st_ctime_ns
