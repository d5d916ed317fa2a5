"""Output whose reader may leave early, as `head` does. That changes neither the work nor the exit status."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO, cast


class _Pipe:
    """A stream that drops what is written once its reader has left."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        with self._reader_may_leave():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._reader_may_leave():
            self._stream.flush()

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    @contextmanager
    def _reader_may_leave(self) -> Iterator[None]:
        """If the pipe breaks within this block, point the stream at the null device and go on."""
        try:
            yield
        except BrokenPipeError:
            # Python flushes the real stream once more as it ends, and a failure then would change the status.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


def _as_pipe(stream: TextIO | None) -> TextIO | None:
    """Wrap a standard stream in a `_Pipe`. Python has None for one that was closed from the start."""
    return None if stream is None else cast(TextIO, _Pipe(stream))


@contextmanager
def ignoring_closed_pipes() -> Iterator[None]:
    """Within this block, standard output and standard error never fail for a closed pipe."""
    output = _as_pipe(sys.stdout)
    errors = _as_pipe(sys.stderr)
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield
        finally:
            for stream in filter(None, (output, errors)):
                with suppress(OSError):  # Any other failure has been reported.
                    stream.flush()
