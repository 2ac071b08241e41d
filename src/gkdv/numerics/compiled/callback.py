"""Lets a kernel call a function of Python, in either engine."""

import ctypes
from collections.abc import Callable, Generator
from functools import cached_property

_Pointer = ctypes.CFUNCTYPE(None, ctypes.c_int64)


class Callback:
    """A function of one integer. Machine code cannot raise, so an exception waits for `check`."""

    def __init__(self, function: Callable[[int], None]) -> None:
        self.function = function
        self._raised: list[BaseException] = []

    @cached_property
    def address(self) -> int:
        server = _serve(self.function, self._raised)
        next(server)
        self._pointer = _Pointer(server.send)
        return ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def check(self) -> None:
        """Raises what the function has raised since machine code was last entered."""
        if self._raised:
            raise self._raised.pop()


def _serve(
    function: Callable[[int], None], raised: list[BaseException]
) -> Generator[None, int, None]:
    # Python handles a waiting Ctrl-C as it enters a function, before any `try` there, and ctypes
    # would drop it. A generator resumes inside its `try`.
    while True:
        try:
            while True:
                argument = yield
                if not raised:
                    function(argument)
        except GeneratorExit:
            raise
        except BaseException as error:
            raised[:] = [error]
