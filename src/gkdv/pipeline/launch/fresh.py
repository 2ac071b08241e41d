"""This runs a module in a new interpreter: `python -m gkdv.pipeline.launch.fresh MODULE ...`."""

import runpy
import signal
import sys

from gkdv.pipeline.launch import lifeline

if __name__ == "__main__":
    # Otherwise Ctrl-C would print a traceback for each job, which is mostly still importing.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    lifeline.watch()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
