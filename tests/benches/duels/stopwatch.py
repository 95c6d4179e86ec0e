"""Runs the command in its arguments, and prints its wall seconds and its peak KiB of memory.

It is a process of its own because Linux starts a child's `ru_maxrss` at the size of its parent, and the benchmark
holds whole meshes.
"""

import os
import sys
import time

if __name__ == "__main__":
    output_to_errors = (os.POSIX_SPAWN_DUP2, 2, 1)
    began = time.perf_counter()
    child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=[output_to_errors])
    _, status, usage = os.wait4(child, 0)
    print(time.perf_counter() - began, usage.ru_maxrss)
    sys.exit(os.waitstatus_to_exitcode(status))
