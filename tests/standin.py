"""A stand-in for the HTTP layer alone: IBM's real client talks to it, and no socket is opened. Jobs are files."""

import base64
import io
import json
import time
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, urlparse

import numpy as np
import requests
from ibm_quantum_schemas.common.tensor import CompressedTensorModel
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.accounts import management
from qiskit_ibm_runtime.fake_provider import FakeKingston
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

from qsv_qiskit.backends.planning.passes import with_plain_measures, without_stretches

TOKENS = {"default-ibm-quantum-platform": "secret-token", "lab": "other-secret"}
INSTANCE, OTHER_INSTANCE = (
    f"crn:v1:bluemix:public:quantum-computing:us-east:a/test:{name}::" for name in ("one", "two")
)
DEVICES = {"ibm_standin": "real", "mock_standin": "mock"}
QUBITS = 16


@cache
def calibration(kind):
    """The "configuration" or the "properties" of fake_kingston, cut down to its first row of qubits."""
    file_name = FakeKingston.conf_filename if kind == "configuration" else FakeKingston.props_filename
    data = json.loads(Path(FakeKingston.dirname, file_name).read_text())
    if kind == "properties":
        gates = [gate for gate in data["gates"] if max(gate["qubits"]) < QUBITS]
        return data | {"qubits": data["qubits"][:QUBITS], "gates": gates, "general": [], "general_qlists": []}
    for holder in (data, *data["gates"]):
        if holder.get("coupling_map"):
            holder["coupling_map"] = [pair for pair in holder["coupling_map"] if max(pair) < QUBITS]
    return data | {"n_qubits": QUBITS, "coords": data["coords"][:QUBITS]}


def sample_registers(circuit, shots):
    """Run a circuit on Aer without noise. As on a device, only a register that is measured into gets an array."""
    circuit = with_plain_measures(without_stretches(circuit))
    keys = AerSimulator(method="matrix_product_state").run(circuit, shots=shots, memory=True).result().get_memory(0)
    # A key has the last register first, and within each the last bit first.
    strings_by_register = zip(*(key.split()[::-1] for key in keys), strict=True)
    measured = {instruction.clbits[0] for instruction in circuit.data if instruction.name == "measure"}
    arrays = {}
    for register, strings in zip(circuit.cregs, strings_by_register, strict=True):
        if measured.intersection(register):
            arrays[register.name] = np.array([[bit == "1" for bit in string[::-1]] for string in strings])
    return arrays


def sample_twirled(item, shots):
    """Run each randomization of a twirled circuit, and give the arrays with the flips that the client must undo."""
    drawn = dict(item.samplex.finalize().sample(item.samplex_arguments, num_randomizations=item.shape[0], rng=1))
    runs = [sample_registers(item.circuit.assign_parameters(values), shots) for values in drawn.pop("parameter_values")]
    return {name: np.array([run[name] for run in runs]) for name in runs[0]} | drawn


def result_of_job(params):
    """Run the circuits in a job's parameters, and give the result in the service's JSON."""
    converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[params["schema_version"]]
    program, _ = converter.decoder(converter.model.model_validate(params))
    items = []
    for item in program.items:
        if hasattr(item, "samplex"):
            arrays = sample_twirled(item, program.shots)
        else:
            arrays = sample_registers(item.circuit, program.shots)
        tensors = {
            name: CompressedTensorModel.from_numpy(array).model_dump(mode="json") for name, array in arrays.items()
        }
        items.append({"results": tensors, "metadata": {}})
    echoed = {key: params["quantum_program"][key] for key in ("passthrough_data", "semantic_role")}
    return {"schema_version": "v2.0", "data": items, "metadata": {"chunk_timing": []}, **echoed}


def access_token(api_key):
    """The answer to a login: an unsigned JSON web token, whose last part tells later requests' owner."""
    now = int(time.time())
    parts = ({"alg": "none"}, {"iat": now, "exp": now + 3600}, api_key)
    token = ".".join(base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in parts)
    return {"access_token": token, "expires_in": 3600, "expiration": now + 3600}


def refusal(status, message):
    return status, {"errors": [{"message": message, "code": 1}]}


class Cloud:
    """IBM's service, with each job as a file in `folder`. Tests set its attributes to make it misbehave."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.status = "Completed"
        """The status of the jobs that are accepted from now on."""
        self.accepts = 1000
        """With so many jobs, it refuses more."""
        self.loses_replies = 0
        """How many of the next jobs are accepted with no reply."""
        self.listing_lags = False
        """Whether a search by tag finds nothing."""
        self.troubles = {}
        """For a path's ending: what its next requests raise or answer."""

    def jobs(self):
        """The jobs of all accounts, by id."""
        return {path.name: json.loads(path.read_text()) for path in sorted(self.folder.glob("job-*"))}

    def change(self, job_id, **changes):
        """Set some entries of a job, and create it if it is new."""
        (self.folder / job_id).write_text(json.dumps(self.jobs().get(job_id, {}) | changes))

    def send(self, request, **options):
        """Respond to an HTTP request, in place of the adapter of `requests`."""
        url = urlparse(request.url)
        trouble = self.next_trouble(url.path)
        if isinstance(trouble, BaseException):
            trouble.request = request
            raise trouble
        response = requests.Response()
        response.status_code, body = trouble or self.answer(request, url.path.split("/"), parse_qs(url.query))
        response.raw = io.BytesIO(b"" if body is None else json.dumps(body).encode())
        response.url, response.request = request.url, request
        response.headers["Content-Type"] = "application/json"
        return response

    def next_trouble(self, path):
        """Take the next of the `troubles` that wait for this path, if there is one."""
        for ending, troubles in self.troubles.items():
            if troubles and path.endswith(ending):
                return troubles.pop(0)
        return None

    def answer(self, request, path, query):
        """The status and the JSON body for a request. `path` is the list of the URL's segments."""
        if path[-1] == "token":
            return 200, access_token(parse_qs(request.body)["apikey"][0])
        if path[-1] == "search":
            names = {INSTANCE: "one", OTHER_INSTANCE: "two"}
            extras = {"service_plan_unique_id": "plan", "tags": [], "doc": {"extensions": {"any": 1}}}
            return 200, {"items": [{"crn": crn, "name": name, **extras} for crn, name in names.items()]}
        if path[-1] == "plan":
            return 200, {"overview_ui": {"en": {"display_name": "Open"}}, "metadata": {"pricing": {"type": "free"}}}
        if path[-1] == "backends":
            return 200, {"devices": [{"name": name, "class": kind} for name, kind in DEVICES.items()]}
        if path[-1] in ("configuration", "properties"):
            return 200, calibration(path[-1]) | {"backend_name": path[-2]}
        if path[-1] in ("status", "usage"):
            return 200, {"state": True, "status": "active"}
        if "sessions" in path:
            return 200, {"id": "session-1"}
        owner = request.headers["Authorization"].split(".")[-1]
        return self.about_jobs(request, path[path.index("jobs") + 1 :], query, owner)

    def about_jobs(self, request, path, query, owner):
        """Answer a request whose URL has this `path` after "jobs". An account sees only its own jobs."""
        if request.method == "POST" and not path:
            return self.accept_job(request, owner)
        visible_jobs = {job_id: job for job_id, job in self.jobs().items() if job["owner"] == owner}
        if not path:
            tagged = [job for job in visible_jobs.values() if set(query["tags"]) <= set(job.get("tags", ()))]
            listed = [] if self.listing_lags else tagged
            return 200, {"jobs": listed, "count": len(listed)}

        job_id = path[0]
        if job_id not in visible_jobs:
            return refusal(404, "no such job")
        job = visible_jobs[job_id]
        if path[-1] == "cancel":
            self.change(job_id, state={"status": "Cancelled"})
        if path[-1] != "results":
            return 200, job
        if job.get("private"):  # Its result can be read only once.
            self.change(job_id, result=None)
            if job["result"] is None:
                return refusal(404, "no result")
        return 200, job["result"]

    def accept_job(self, request, owner):
        """Run a submitted job at once, and store it with its result."""
        if len(self.jobs()) >= self.accepts:
            return refusal(403, "the queue is full")
        submitted = json.loads(request.body)
        job_id = f"job-{len(self.jobs())}"
        self.change(
            job_id,
            **submitted,
            id=job_id,
            program={"id": submitted["program_id"]},
            state={"status": self.status},
            owner=owner,
            instance=request.headers["Service-CRN"],
            result=result_of_job(submitted["params"]),
        )
        if self.loses_replies:
            self.loses_replies -= 1
            raise requests.ConnectionError("connection reset", request=request)
        return 200, {"id": job_id, "backend": submitted["backend"]}


def install(set_attribute, folder):
    """Route all HTTP requests to a new `Cloud`, and save accounts for it. `set_attribute` is like `setattr`."""
    cloud = Cloud(folder)
    accounts = Path(folder, "accounts.json")
    common = {"channel": "ibm_quantum_platform", "url": "https://cloud.invalid", "instance": INSTANCE}
    saved = {name: {"token": token, **common} for name, token in TOKENS.items()}
    saved["no-instance"] = common | {"token": "third-secret", "instance": None}
    accounts.write_text(json.dumps(saved))
    set_attribute(management, "_DEFAULT_ACCOUNT_CONFIG_JSON_FILE", str(accounts))
    set_attribute(requests.adapters.HTTPAdapter, "send", lambda adapter, request, **options: cloud.send(request))
    return cloud
