"""Finds the other versions of Python on this machine."""

import shutil
import subprocess
import sys
from pathlib import Path


def other_pythons():
    minors = [minor for minor in range(11, 15) if minor != sys.version_info.minor]
    found = [shutil.which(f"python3.{minor}") for minor in minors]
    found += [p for m in minors for p in Path.home().glob(f".pyenv/versions/3.{m}.*/bin/python")]
    return [p for p in found if p and not subprocess.run([p, "-V"], capture_output=True).returncode]
