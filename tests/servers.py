"""S3 and Dask on loopback, for the tests and for `faults.py`.

Each function imports its own library, so that a test file can be collected without it.
"""

import contextlib
import logging
import os
import signal
import subprocess
import sys
from unittest import mock

SECRET = "dummy-secret-4711"
LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


@contextlib.contextmanager
def moto_bucket():
    """soldner's client, on a server of its own with the empty bucket `survey`."""
    from moto.server import ThreadedMotoServer

    from soldner.storage import s3_client

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    settings = {name: value for name, value in os.environ.items() if not name.startswith("AWS_")}
    settings |= {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
    }
    with mock.patch.dict(os.environ, settings, clear=True):
        s3_client.client.cache_clear()
        client = s3_client.client()
        client.create_bucket(Bucket="survey")
        try:
            yield client
            for item in client.list_objects_v2(Bucket="survey").get("Contents", []):
                client.delete_object(Bucket="survey", Key=item["Key"])
        finally:
            server.stop()
            s3_client.client.cache_clear()


@contextlib.contextmanager
def losing_replies(client, is_lost):
    """The server acts on each request, but its reply never arrives if `is_lost` says so."""
    from botocore.exceptions import ConnectionClosedError

    session, lost = client._endpoint.http_session, []
    send = session.send

    def lossy(request):
        reply = send(request)
        if b"attempt=1" in request.headers["amz-sdk-request"] and is_lost(request):
            lost.append(request.url)
            raise ConnectionClosedError(endpoint_url=request.url)
        return reply

    with mock.patch.object(session, "send", lossy), mock.patch("botocore.endpoint.time"):
        yield lost


@contextlib.contextmanager
def dask(*arguments, **settings):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, start_new_session=True, **settings
    ) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@contextlib.contextmanager
def cluster(workers, *options, **scheduler_settings):
    """A client, the scheduler's process and those of the workers."""
    from distributed import Client

    with contextlib.ExitStack() as stack:
        arguments = ("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        scheduler = stack.enter_context(dask(*arguments, **scheduler_settings))
        client = stack.enter_context(Client(scheduler_file="scheduler.json", timeout=100))
        arguments = ("worker", client.scheduler.address, "--nthreads", "1", *options)
        processes = [stack.enter_context(dask(*arguments)) for _ in range(workers)]
        client.wait_for_workers(workers, timeout=100)
        yield client, scheduler, processes
