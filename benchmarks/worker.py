"""Times `gkdv.solve` in the environment that runs this file, for each line of JSON it reads."""

import json
import re
import sys
import time
import warnings
from pathlib import Path

import gkdv

warnings.simplefilter("ignore")
solve = gkdv.solve  # This imports it, which is no part of a run's time.
for line in sys.stdin:
    began = time.perf_counter()
    solve(**json.loads(line))
    seconds = time.perf_counter() - began
    # Unlike the peak that getrusage gives, this one does not start from that of the parent.
    (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    print(json.dumps([seconds, int(peak) / 1024]), flush=True)
