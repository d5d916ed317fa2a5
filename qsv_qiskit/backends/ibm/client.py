"""Reaching IBM through qiskit-ibm-runtime, with its errors turned into ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2

from ...support.errors import InputError, JobError, QsvError, missing_extra
from ..backend import IbmService


class PassingError(JobError):
    """Trouble that may be over in a moment, such as a dropped connection."""


def runtime() -> ModuleType:
    try:
        import qiskit_ibm_runtime
    except ImportError:
        raise missing_extra("An IBM device, real or fake,", "ibm") from None
    return qiskit_ibm_runtime


@contextmanager
def clear_errors(doing: str) -> Iterator[None]:
    """Turn the client's errors into ours."""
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
        raise JobError(
            f"Cannot {doing}: the service knows no such job. Name its account with --account or service=."
        ) from None
    except client.RuntimeJobMaxTimeoutError:
        raise JobError(f"Cannot {doing}: it ran past its time limit. Submit fewer shots.") from None
    except client.RuntimeJobFailureError as error:
        raise JobError(
            f"Cannot {doing}: it failed ({error.message}). To resend just this job, submit again with its ticket."
        ) from None
    except client.RuntimeInvalidStateError:
        raise JobError(
            f"Cannot {doing}: it was cancelled. To resend just this job, submit again with its ticket."
        ) from None
    except QsvError:
        raise
    except (QiskitError, OSError) as error:
        raise PassingError(f"Cannot {doing}: {error}. Check your account and connection, and try again.") from None


def connect(instance: str | None, account: str | None = None) -> IbmService:
    with clear_errors("reach IBM"):
        try:
            return runtime().QiskitRuntimeService(instance=instance, name=account)
        except AttributeError:  # What the client raises for a CRN that it cannot take apart.
            raise InputError(
                f"Cannot use the instance {instance!r}. Give its name or whole CRN, or pass service=."
            ) from None


def real_device(service: IbmService, name: str) -> BackendV2:
    with clear_errors(f"use {name}"):
        return service.backend(name)
