"""Keeps machine code on disk, keyed by its source, its compiler's settings and the processor."""

import hashlib
import importlib.util
import json
import logging
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

log = logging.getLogger(__name__)
# It is called when code has to be built, so that a progress bar can explain the wait.
before_compiling: ContextVar[Callable[[], object]] = ContextVar("hook", default=lambda: None)
# Each of these settings of numba changes the code that it builds.
_SETTINGS = (
    *("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "DISABLE_INTEL_SVML"),
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK", "DEBUGINFO"),
)


class MachineCode(NamedTuple):
    object_file: bytes
    entry: str
    fft_library: str
    imports: list[str]
    keep: bool = True  # False if numba's settings were not its defaults, which may slow it.


def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def target_machine() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = _processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, jit=True)


def _given_settings() -> list[str]:
    """Returns what the environment and numba's config file ask of it, without importing it."""
    names = (f"NUMBA_{name}" for name in _SETTINGS)
    given = [f"{name}={os.environ[name]}" for name in names if name in os.environ]
    with suppress(OSError):
        given.append(Path(".numba_config.yaml").read_text("utf-8", "replace"))
    return given


def cache_key(sources: Iterable[str]) -> str:
    parts = [*sources, *_processor(), *_given_settings()]
    for package in ("numba", "llvmlite", "rocket_fft"):
        # Place and date tell installations apart without the cost of importing them.
        spec = importlib.util.find_spec(package)
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError(f"gkdv needs the package {package}", name=package)
        parts += [spec.origin, str(Path(spec.origin).stat().st_mtime_ns)]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


def _folders() -> list[Path]:
    if chosen := os.environ.get("GKDV_CACHE_DIR"):
        return [Path(chosen)]
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return [Path(__file__).parent / "__pycache__", Path(user) / "gkdv"]


def _read(path: Path) -> MachineCode | None:
    try:
        checksum, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if hashlib.sha256(content).hexdigest().encode() != checksum:
        return None
    header, _, object_file = content.partition(b"\n")
    return MachineCode(object_file, *json.loads(header))


def _write(path: Path, code: MachineCode) -> None:
    # No rename is needed: a reader that meets a partial file sees a wrong checksum.
    content = json.dumps(code[1:]).encode() + b"\n" + code.object_file
    path.write_bytes(hashlib.sha256(content).hexdigest().encode() + b"\n" + content)


def _paths(name: str) -> list[Path]:
    return [folder / f"{name}.bin" for folder in _folders()]


def stored(name: str) -> MachineCode | None:
    """Returns the cached code, if there is any."""
    return next(filter(None, map(_read, _paths(name))), None)


def fetch(name: str, build: Callable[[], MachineCode]) -> MachineCode:
    """The cached code. On a miss one process builds it while the others wait."""
    if code := stored(name):
        return code

    from filelock import FileLock

    before_compiling.get()()
    for path in _paths(name):
        with suppress(OSError), ExitStack() as held:
            path.parent.mkdir(parents=True, exist_ok=True)
            # Without locks several may build. A lock file in their place can outlive its owner.
            with suppress(OSError, NotImplementedError), warnings.catch_warnings(action="ignore"):
                held.enter_context(FileLock(path.with_suffix(".lock"), timeout=300))
            if cached := _read(path):
                return cached
            code = code or build()
            # Given settings are in the key. Those that a program assigns to numba.config are not.
            if code.keep or _given_settings():
                _write(path, code)
            return code
    log.warning("Compiled code cannot be kept; set GKDV_CACHE_DIR to a writable folder.")
    return code or build()
