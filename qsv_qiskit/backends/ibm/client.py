"""Reaching IBM through qiskit-ibm-runtime, with its errors turned into ours."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from types import ModuleType
from typing import TypeVar
from urllib.parse import urlparse

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...support.errors import InputError, JobError, QsvError
from ...support.installing import missing_extra
from ..backend import IbmService
from .time_limits import OPENING, QUESTION, Patience, within

T = TypeVar("T")

ANY_INSTANCE = "auto"
"""The client's word for leaving the choice of an instance to it."""


class PassingError(JobError):
    """Trouble that may be over in a moment, such as a dropped connection."""


class SilenceError(PassingError):
    """A request has had no answer within its limit of time."""


class UnknownJobError(JobError):
    """The service denies a job, perhaps only for now."""


class NotSentError(JobError):
    """A submission is known to have made no job."""


def runtime() -> ModuleType:
    """The module `qiskit_ibm_runtime`, IBM's client. If it is missing, the error says how to install it."""
    try:
        import qiskit_ibm_runtime
    except ImportError:
        raise missing_extra("An IBM device, real or fake,", "ibm") from None
    return qiskit_ibm_runtime


@contextmanager
def clear_errors(doing: str) -> Iterator[None]:
    """Turn the client's errors into ours. `doing` completes "Cannot …", as in "submit the job"."""
    client = runtime()
    from qiskit.providers.exceptions import QiskitBackendNotFoundError
    from qiskit_ibm_runtime.accounts import AccountNotFoundError

    try:
        yield
    except AccountNotFoundError:
        raise InputError(
            "No such IBM account is saved here. Save one with QiskitRuntimeService.save_account(token=..., "
            "instance=...), or name another with --account, or use a fake device such as fake_kingston."
        ) from None
    except QiskitBackendNotFoundError:
        raise InputError(f"Cannot {doing}: your account has no such device. Check the name and instance.") from None
    except client.RuntimeJobNotFound:
        raise UnknownJobError(
            f"Cannot {doing}: the service knows no such job. Name its account with --account or service=; or, if it "
            "was sent a moment ago, try again."
        ) from None
    except client.RuntimeJobMaxTimeoutError:
        raise JobError(
            f"Cannot {doing}: it ran past its time limit. Submit it again with its ticket and a larger "
            "max_execution_time in the Sampler's options; or submit fewer shots, with a new ticket."
        ) from None
    except client.RuntimeJobFailureError as error:
        reason = error.message.removeprefix("Unable to retrieve job result. ")
        if reason == "None":
            reason = "the service no longer says why"
        raise JobError(
            f"Cannot {doing}: it failed ({reason}). To resend just this job, submit again with its ticket."
        ) from None
    except client.RuntimeInvalidStateError:
        raise JobError(
            f"Cannot {doing}: it was cancelled. To resend just this job, submit again with its ticket."
        ) from None
    except QsvError:
        raise
    except TimeoutError as error:
        raise SilenceError(f"Cannot {doing}: {error}. Check your connection, and try again.") from None
    except (QiskitError, OSError) as error:
        raise PassingError(f"Cannot {doing}: {error}. Check your account and connection, and try again.") from None


def ask(doing: str, request: Callable[[], T], patience: Patience = QUESTION, deadline: float | None = None) -> T:
    """Make a call that reaches the service, with a limit of time and with our errors. `doing` is for those."""
    with clear_errors(doing):
        return within(patience.seconds(deadline), request)


def was_refused(error: BaseException) -> bool:
    """Whether the service answered the request behind this error with a no, and at the first try.

    After an error of the server the client repeats a request by itself, and the first may have gone through.
    """
    response = getattr(_failed_request(_causes(error)), "response", None)
    if response is None:
        return False
    retries = getattr(response.raw, "retries", None)
    if getattr(retries, "history", None):
        return False
    is_client_error = 400 <= response.status_code < 500
    return is_client_error and response.status_code != HTTPStatus.REQUEST_TIMEOUT


def made_no_job(error: BaseException) -> bool:
    """Whether a submission is known to have failed: it was refused, or one of the client's checks before it failed.

    Call this in the submission's own thread, where no error that the user was handling is among the causes.
    """
    causes = list(_causes(error))
    failure = _failed_request(causes)
    if failure is None:  # No request failed, so it counts only if the client itself objected.
        return isinstance(causes[-1], QiskitError)
    if was_refused(failure):
        return True
    # The client asks for the account's usage and the device's status before it sends a job.
    request = getattr(failure, "request", None)
    return urlparse(getattr(request, "url", "")).path.endswith(("/usage", "/status"))


def _failed_request(causes: Iterable[BaseException]) -> BaseException | None:
    """The first of these errors that comes from an HTTP request, as those of the package `requests` do."""
    for cause in causes:
        if isinstance(cause, OSError) and hasattr(cause, "request"):
            return cause
    return None


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error, then the one during whose handling it was raised, and so on."""
    yield error
    if error.__context__ is not None:
        yield from _causes(error.__context__)


def connect(instance: str | None, account: str | None = None, deadline: float | None = None) -> IbmService:
    """Open IBM's service with a saved account. None stands for the default instance or account."""
    service_class = runtime().QiskitRuntimeService
    try:
        return ask("reach IBM", lambda: service_class(instance=instance, name=account), OPENING, deadline)
    except AttributeError:  # What the client raises for a CRN that it cannot take apart.
        raise InputError(
            f"Cannot use the instance {instance!r}. Give its name or whole CRN, or pass service=."
        ) from None


def saved_name(service: IbmService) -> str | None:
    """The name under which the service's account is saved here. None if it is the default one, or is not saved."""
    token = (service.active_account() or {}).get("token")
    saved_accounts = runtime().QiskitRuntimeService.saved_accounts()
    matches = {name: account for name, account in saved_accounts.items() if account.get("token") == token}
    for name, account in matches.items():
        if not name or name.startswith("default-") or account.get("is_default_account"):
            return None
    return next(iter(matches), None)


def real_device(service: IbmService, name: str) -> BackendV2:
    """The client's backend for the device of this name."""
    return ask(f"use {name}", lambda: service.backend(name), OPENING)
