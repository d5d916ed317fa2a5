"""IBM's client with its own retrying session, against the stand-in behind a server on loopback."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urlparse

import pytest
from programs import corrected
from qiskit_ibm_runtime import QiskitRuntimeService
from requests.adapters import HTTPAdapter

import qsv_qiskit as qsv
from qsv_qiskit.backends.ibm import client, jobs, time_limits

DEVICE = "ibm_standin"
REAL_SEND = HTTPAdapter.send  # Taken before any fixture replaces it.

pytestmark = pytest.mark.filterwarnings("ignore:The estimated fidelity")


class Gateway(BaseHTTPRequestHandler):
    """Passes each request on to the server's `cloud`, and may spoil the answer."""

    def do_GET(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        request = SimpleNamespace(method=self.command, url=self.path, body=body, headers=self.headers)
        response = server.cloud.send(request)
        call = f"{self.command} {urlparse(self.path).path.rpartition('/')[2]}"
        if call in server.silences:
            server.silences.remove(call)
            server.is_closing.wait()
        if call in server.gateway_errors:
            server.gateway_errors.remove(call)
            response.status_code = 504
        self.send_response(response.status_code)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(response.content)))
        self.end_headers()
        self.wfile.write(response.content)

    do_POST = do_GET

    def log_message(self, *_):
        pass


@pytest.fixture
def server(cloud, monkeypatch):
    """Its `silences` and `gateway_errors` list calls such as "POST jobs", which it carries out and then spoils."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Gateway)
    server.cloud, server.silences, server.gateway_errors = cloud, [], []
    server.is_closing = threading.Event()

    def send_to_loopback(adapter, request, **options):
        local = request.copy()
        local.url = f"http://127.0.0.1:{server.server_port}{request.path_url}"
        return REAL_SEND(adapter, local, **options | {"proxies": {}})

    monkeypatch.setattr(HTTPAdapter, "send", send_to_loopback)
    threads_before = set(threading.enumerate())
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    yield server
    # A call that was left behind must end while its requests still go to this server.
    server.is_closing.set()
    for thread in set(threading.enumerate()) - threads_before:
        if thread.name == time_limits.THREAD_NAME:
            thread.join()
    server.shutdown()
    server.server_close()


@pytest.fixture
def program():
    return qsv.compile_protocol(corrected, "ring:1")


@pytest.fixture
def impatient(server, monkeypatch):
    """A call that meets a silence gives up at once, and all others keep their limits. So no test hangs on a clock."""

    def within(seconds, request):
        limits.append(seconds)
        silences = len(server.silences)
        call = pool.submit(time_limits.within, seconds, request)
        while not wait([call], timeout=0.005).done:
            if len(server.silences) < silences:
                raise TimeoutError("no answer came")
        return call.result()

    pool = ThreadPoolExecutor(10)
    limits = []
    monkeypatch.setattr(client, "within", within)
    return limits


def test_a_submission_that_the_client_repeats_is_noticed_shown_and_cancelled(server, cloud, program):
    cloud.status = "Queued"
    server.gateway_errors.append("POST jobs")
    with pytest.warns(UserWarning, match="Job job-1 was accepted more than once. Cancel job-0"):
        qsv.submit(program, DEVICE, ticket="t.json")
    with pytest.warns(UserWarning, match="Cancel job-0"):
        assert [(job["id"], job.get("duplicate_of")) for job in qsv.status("t.json")] == [
            ("job-1", None),
            ("job-0", "job-1"),
        ]
    with pytest.warns(UserWarning, match="Cancel job-0"), pytest.raises(qsv.JobError, match="still queued"):
        qsv.fetch("t.json")
    qsv.cancel("t.json")
    assert [job["state"]["status"] for job in cloud.jobs().values()] == ["Cancelled"] * 2


def test_a_silent_connection_is_given_up(server, program, monkeypatch):
    service = QiskitRuntimeService()
    qsv.submit(program, DEVICE, ticket="t.json", service=service)
    monkeypatch.setattr(jobs, "QUESTION", time_limits.Patience(least=0.2, most=60))
    server.silences.append("GET jobs")
    with pytest.raises(qsv.JobError, match=r"no answer came within 0\.2 s"):
        qsv.fetch("t.json", timeout=0.1, service=service)


@pytest.mark.parametrize(("call", "limit"), [("GET backends", 30), ("GET job-0", 10), ("GET results", 30)])
def test_each_step_of_a_fetch_has_a_limit(server, program, impatient, call, limit):
    qsv.submit(program, DEVICE, ticket="t.json")
    server.silences.append(call)
    with pytest.raises(qsv.JobError, match="no answer came"):
        qsv.fetch("t.json")
    assert impatient[-1] == limit


def test_waiting_goes_on_through_silences_but_not_for_ever(server, program, impatient):
    qsv.submit(program, DEVICE, ticket="t.json")
    server.silences += ["GET job-0"] * 4 + ["GET jobs", "GET job-0", "GET results"]
    with pytest.warns(UserWarning, match="would go unnoticed"), pytest.raises(qsv.JobError, match="no answer came"):
        qsv.fetch("t.json", timeout=None)
    assert qsv.fetch("t.json", timeout=None).counts == {(0,): 1}
    assert not server.silences


def test_a_submission_that_gets_no_answer_is_found_by_its_tag(server, cloud, program, impatient):
    server.silences.append("POST jobs")
    assert qsv.run(program, DEVICE).counts == {(0,): 1}
    assert list(cloud.jobs()) == ["job-0"]
