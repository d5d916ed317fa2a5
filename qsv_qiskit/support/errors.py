"""The errors that users see. Each message names the cause and the remedy."""

import reprlib
import sys
import traceback
import warnings
from collections.abc import Iterable
from difflib import get_close_matches

_LONGEST_MESSAGE = 2000
_MOST_CHOICES_SHOWN = 10


class QsvError(Exception):
    """Base of every error that this package raises on purpose.

    Example:
        >>> issubclass(qsv.InputError, qsv.QsvError)
        True
    """

    def __str__(self) -> str:
        """The message, without its middle if it is very long."""
        text = super().__str__()
        if len(text) <= _LONGEST_MESSAGE:
            return text
        half = _LONGEST_MESSAGE // 2
        return f"{text[:half]} … {text[-half:]}"


class InputError(QsvError, ValueError):
    """An argument or a file is wrong, or past a limit.

    Example:
        >>> try:
        ...     qsv.load_network("ring:0")
        ... except qsv.InputError as error:
        ...     print(error)
        'ring:0' needs a size of at least 1, ...
    """


class ProtocolError(InputError):
    """A party program broke a rule of the model.

    Example:
        >>> def lost(party):
        ...     party.send(9, 0)
        ...     yield
        >>> try:
        ...     qsv.compile_protocol(lost, "ring:2")
        ... except qsv.ProtocolError:
        ...     print("There is no port 9.")
        There is no port 9.
    """


class NoneError(ProtocolError):
    """A party has used None as a qubit or a bit. That is what `inbox.get` gives for a message that did not come."""


class TooLargeError(InputError):
    """A state, or a number of branches, has outgrown what it was allowed."""


class JobError(QsvError, RuntimeError):
    """A backend did not deliver its results.

    Example:
        >>> program = qsv.compile_solitude("ring:3", "110", variant="lean")
        >>> ticket = qsv.submit(program, "ibm_kingston", shots=20)  # Needs an account, and may cost money.
        >>> try:
        ...     result = qsv.fetch(ticket)
        ... except qsv.JobError as error:
        ...     print("Not yet:", error)
    """


class InvariantError(QsvError, RuntimeError):
    """A result broke a law that every result obeys, and so is not given."""


class NoiseWarning(UserWarning):
    """The noise of a run is not what one might expect: it met no gate or no link, or a pair would take hours to make.

    Example:
        >>> import warnings
        >>> def silent(party):
        ...     return party.coin()
        >>> with warnings.catch_warnings(record=True, action="always") as caught:
        ...     chances = qsv.distribution(silent, "ring:2", backend=qsv.link_noise(dephasing=0.1))
        >>> caught[0].category is qsv.NoiseWarning
        True
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Give a warning that names the user's line that called into this package, however deep it arose."""
    frames_inside = 0
    for frame, _ in traceback.walk_stack(sys._getframe()):
        module = str(frame.f_globals.get("__name__"))
        if not module.startswith(("qsv_qiskit.", "contextlib")):
            break
        frames_inside += 1
    warnings.warn(message, category, stacklevel=frames_inside + 1)


def check_total(total: float, what: str, expected: float = 1.0) -> None:
    """Raise an `InvariantError` if a sum, such as that of all chances, is off by more than rounding."""
    if not abs(total - expected) <= 1e-8:  # Also for NaN.
        raise InvariantError(
            f"{what} came to {total:.12g}, not {expected:.12g}. This is a fault of qsv-qiskit; please report it."
        )


def brief(value: object, most: int = 60) -> str:
    """A value's `repr`, cut short so that an error can show it, however large it is."""
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = most
    shortener.maxlevel = 2
    return shortener.repr(value)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the one of `choices` that is nearest to a mistyped word, or else lists the first few."""
    options = list(choices)
    by_lower_case = {option.casefold(): option for option in options}
    nearest = get_close_matches(word.casefold(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    shown = [repr(option) for option in options[:_MOST_CHOICES_SHOWN]]
    if len(options) > _MOST_CHOICES_SHOWN:
        shown.append("...")
    return f"Choose from {', '.join(shown)}."
