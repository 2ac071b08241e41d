"""These paths lead to the workflow, the configs and the manual, in a wheel or a checkout."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "_project"
PROJECT = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2]
WORKFLOW = str(PROJECT / "workflow" / "main.smk")  # Study folders include this; it must stay.
MANUAL = PROJECT / "docs"
BASE_CONFIG = Path("config", "config.yaml")
