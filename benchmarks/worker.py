"""Times `gkdv.solve` in the environment that runs this file, for each line of JSON it reads."""

import json
import resource
import sys
import time
import warnings

import gkdv

warnings.simplefilter("ignore")
for line in sys.stdin:
    began = time.perf_counter()
    run = gkdv.solve(**json.loads(line))
    seconds = time.perf_counter() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([seconds, megabytes, int(run.attrs["n"])]), flush=True)
