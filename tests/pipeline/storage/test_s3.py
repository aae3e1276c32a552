import functools
import io
import json
import os
import socket
import subprocess
import sys

import polars as pl
import pytest
from moto.server import ThreadedMotoServer
from polars.testing import assert_frame_equal

import soldner
from soldner.storage import s3_client, s3_lease
from support import catalogue, in_process, write

SECRET = "dummy-secret-4711"
JOB = 'input = "s3://survey/in/*.parquet"\noutput = "s3://survey/out"\nreport = "report.json"\n'


@pytest.fixture
def bucket(monkeypatch, tmp_path):
    """A client for the bucket `survey`, on a server of this test's own."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    settings = {
        "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": str(tmp_path / "none"),
        "AWS_SHARED_CREDENTIALS_FILE": str(tmp_path / "none"),
        "NO_PROXY": "127.0.0.1",
    }
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    s3_client.client.cache_clear()
    client = s3_client.client()
    client.create_bucket(Bucket="survey")
    yield client
    for key in keys(client):
        client.delete_object(Bucket="survey", Key=key)
    server.stop()
    s3_client.client.cache_clear()


def keys(client):
    return [item["Key"] for item in client.list_objects_v2(Bucket="survey").get("Contents", [])]


def put(client, key, frame):
    data = io.BytesIO()
    frame.write_parquet(data, row_group_size=5000)
    client.put_object(Bucket="survey", Key=key, Body=data.getvalue())


def get(client, key):
    return client.get_object(Bucket="survey", Key=key)["Body"].read()


def test_a_job_from_s3_to_s3_and_its_idle_rerun(bucket, cli):
    write("job.toml", JOB)
    put(bucket, "in/a.parquet", catalogue(100))
    put(bucket, "in/b.parquet", catalogue(10))
    first = cli("run job.toml")
    assert (first.status, "2 converted" in first.err) == (0, True)
    assert_frame_equal(
        pl.read_parquet(get(bucket, "out/a.parquet")), soldner.convert(catalogue(100))
    )
    assert keys(bucket)[2:] == ["out/_manifest.json", "out/a.parquet", "out/b.parquet"]
    with open("report.json") as report:
        assert SECRET not in first.err + report.read() + get(bucket, "out/_manifest.json").decode()
    assert "0 converted, 2 unchanged" in cli("run job.toml").err
    put(bucket, "in/b.parquet", catalogue(11))
    assert "1 converted, 1 unchanged" in cli("run job.toml").err


def test_workers_read_row_groups_from_s3(bucket):
    write("job.toml", JOB + "part_megabytes = 0.3")
    put(bucket, "in/a.parquet", catalogue(60_000))
    ended = in_process("run", "job.toml", "--scheduler", "local")
    assert ended.returncode == 0, ended.stderr
    assert_frame_equal(
        pl.read_parquet(get(bucket, "out/a.parquet")),
        soldner.convert(catalogue(60_000)),
        check_exact=True,
    )
    assert keys(bucket) == ["in/a.parquet", "out/_manifest.json", "out/a.parquet"]


def test_convert_reads_and_writes_s3(bucket, cli):
    put(bucket, "in/a.parquet", catalogue(3))
    assert cli("convert s3://survey/in s3://survey/o.csv").status == 0
    assert len(pl.read_csv(get(bucket, "o.csv"))) == 3
    assert "--overwrite" in cli("convert s3://survey/in s3://survey/o.csv").err
    for target in (18, 19):
        assert (
            cli(
                f"convert s3://survey/o.csv s3://survey/p --partition --overwrite "
                f"--to {target} --max-distance inf"
            ).status
            == 0
        )
    assert [key for key in keys(bucket) if key.startswith("p/")] == [
        "p/system=prussia-19/part-0.parquet"
    ]


@pytest.mark.parametrize(
    ("input", "message"),
    [
        ("s3://absent/a.parquet", "NoSuchBucket"),
        ("s3://survey/a.parquet", "no catalogue"),
        (f"s3://key:{SECRET}@survey/a.parquet", "credentials"),
    ],
)
def test_errors_are_clear_and_hold_no_secret(bucket, cli, input, message):
    ended = cli(f"convert {input} o.csv")
    assert (ended.status > 0, message in ended.err, SECRET in ended.err) == (True, True, False)


def test_the_lease_keeps_a_second_run_out_until_its_holder_is_gone(bucket, cli, monkeypatch):
    write("job.toml", JOB)
    with s3_lease.lease("s3://survey/out"):
        assert "another run" in cli("run job.toml").err
        holder = json.loads(get(bucket, "out/_lock"))
    dead = int(subprocess.check_output([sys.executable, "-c", "import os; print(os.getpid())"]))
    bucket.put_object(Bucket="survey", Key="out/_lock", Body=json.dumps(holder | {"pid": dead}))
    assert cli("run job.toml").status == 0
    bucket.put_object(
        Bucket="survey",
        Key="out/_lock",
        Body=json.dumps({"host": f"not-{socket.gethostname()}", "pid": dead}),
    )
    assert cli("run job.toml").status == 1
    monkeypatch.setattr(
        s3_lease, "_is_abandoned", functools.partial(s3_lease._is_abandoned, seconds=-1)
    )
    assert cli("run job.toml").status == 0
