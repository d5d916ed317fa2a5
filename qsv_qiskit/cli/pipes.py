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
        try:
            yield
        except BrokenPipeError:
            # Python flushes the real stream once more as it ends, and a failure then would change the status.
            with open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def outliving_their_readers() -> Iterator[None]:
    """Within this block, standard output and standard error never fail for a closed pipe."""
    # Python has None for a stream that was closed from the start.
    output, errors = (stream and cast(TextIO, _Pipe(stream)) for stream in (sys.stdout, sys.stderr))
    with redirect_stdout(output), redirect_stderr(errors):
        try:
            yield
        finally:
            for stream in filter(None, (output, errors)):
                with suppress(OSError):  # Any other failure has been reported.
                    stream.flush()
