"""Runs a command twice at once, each time in a folder of its own."""

import subprocess
import sys
from tempfile import TemporaryDirectory

with TemporaryDirectory() as first, TemporaryDirectory() as second:
    running = [subprocess.Popen(sys.argv[1:], cwd=folder) for folder in (first, second)]
    failed = [process.wait() != 0 for process in running]
sys.exit(any(failed))
