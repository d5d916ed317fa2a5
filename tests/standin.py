"""A stand-in for IBM's service alone. Jobs go through the real Sampler locally, and are kept in a folder."""

import pickle
from pathlib import Path

import qiskit_ibm_runtime as client
from qiskit.providers.exceptions import QiskitBackendNotFoundError
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime.fake_provider.local_service import QiskitRuntimeLocalService

from qsv_qiskit.execution.ibm.client import connect

TOKEN = "secret-token"
INSTANCE = "crn:test-instance"


class Service:
    folder = None
    status = "DONE"
    accepts = 1000
    token = TOKEN

    def __init__(self, instance=None):
        self.instance = instance or INSTANCE

    def active_instance(self):
        return self.instance

    def backend(self, name):
        if name != "ibm_standin":
            raise QiskitBackendNotFoundError("No backend matches the criteria.")
        backend = GenericBackendV2(8, control_flow=True, noise_info=False, seed=0)
        backend.name = name
        return backend

    def job(self, job_id):
        if not (self.folder / job_id).exists():
            raise client.RuntimeJobNotFound(job_id)
        return Job(self.folder / job_id, self.status)


class Job:
    def __init__(self, path, status):
        self._path, self._status = path, status

    def status(self):
        return self._status

    def result(self, timeout=None):
        errors = {
            "QUEUED": client.RuntimeJobTimeoutError("timed out"),
            "ERROR": client.RuntimeJobFailureError("a qubit broke"),
            "OVERTIME": client.RuntimeJobMaxTimeoutError("too long"),
            "CANCELLED": client.RuntimeInvalidStateError("cancelled"),
            "INTERRUPTED": KeyboardInterrupt(),
        }
        if self._status in errors:
            raise errors[self._status]
        return pickle.loads(self._path.read_bytes())


def install(set_attribute, folder):
    service = type("Service", (Service,), {"folder": Path(folder)})
    run_locally = QiskitRuntimeLocalService._run_executor

    def accept(*args, **kwargs):
        if len(list(service.folder.iterdir())) >= service.accepts:
            raise client.IBMRuntimeError("the queue is full")
        job = run_locally(*args, **kwargs)
        (service.folder / job.job_id()).write_bytes(pickle.dumps(job.result()))
        return job

    set_attribute(client, "QiskitRuntimeService", service)
    set_attribute(QiskitRuntimeLocalService, "_run_executor", accept)
    from qsv_qiskit.execution.ibm import client as ibm

    set_attribute(ibm, "connect", connect)
    return service
