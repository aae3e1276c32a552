import contextlib
import functools
import io
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import needs
import soldner
from servers import SECRET, losing_replies
from soldner.jobs import work
from soldner.storage.stores import store_for
from support import catalogue, in_process, refused, wait_until, write

pytestmark = needs.s3

JOB = 'input = "s3://survey/in/*.parquet"\noutput = "s3://survey/out"\nreport = "report.json"\n'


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
    from soldner.storage import s3_lease

    write("job.toml", JOB)
    put(bucket, "in/a.parquet", catalogue(1))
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


def test_a_lost_reply_breaks_neither_the_lease_nor_its_renewal(bucket, cli, monkeypatch):
    from soldner.storage import s3_lease

    write("job.toml", JOB)
    monkeypatch.setattr(s3_lease, "LEASE_SECONDS", 0.3)
    with losing_replies(bucket, lambda request: request.method == "PUT") as lost:
        with s3_lease.lease("s3://survey/out") as run:
            wait_until(lambda: len(lost) > 3)
            tag = bucket.head_object(Bucket="survey", Key="out/_lock")["ETag"]
            wait_until(lambda: bucket.head_object(Bucket="survey", Key="out/_lock")["ETag"] != tag)
            assert s3_lease.is_leased_by("s3://survey/out", run)
        assert keys(bucket) == []
        put(bucket, "in/a.parquet", catalogue(5))
        assert cli("run job.toml").status == 0


def test_a_run_that_has_lost_its_lease_publishes_nothing_more(bucket, cli, monkeypatch):
    write("job.toml", JOB)
    for name in "abc":
        put(bucket, f"in/{name}.parquet", catalogue(5))
    result_of = work.result_of

    def then_lose_it(*arguments):
        bucket.put_object(Bucket="survey", Key="out/_lock", Body=b"another run's")
        return result_of(*arguments)

    monkeypatch.setattr(work, "result_of", then_lose_it)
    ended = cli("run job.toml")
    assert (ended.status, ended.err.count("lost its lock")) == (1, 1)
    assert [key for key in keys(bucket) if key.startswith("out/") and "parquet" in key] == [
        "out/a.parquet"
    ]
    assert get(bucket, "out/_lock") == b"another run's"


def test_a_large_upload_is_conditional_too(bucket, monkeypatch):
    from soldner.storage import s3_upload

    monkeypatch.setattr(s3_upload, "PART_BYTES", 5 << 20)
    file = Path(write("large", content := os.urandom(11 << 20)))
    with losing_replies(
        bucket, lambda request: request.method == "POST" and "uploadId" in request.url
    ):
        s3_upload.upload(file, "s3://survey/a", False, contextlib.nullcontext)
    with pytest.raises(soldner.OutputError, match="already exists"):
        s3_upload.upload(
            Path(write("other", content[::-1])), "s3://survey/a", False, contextlib.nullcontext
        )
    assert get(bucket, "a") == content
    assert "Uploads" not in bucket.list_multipart_uploads(Bucket="survey")


def test_an_object_that_appears_while_its_draft_is_written_is_kept(bucket):
    path = "s3://survey/late.csv"
    with refused("output_exists", path), store_for(path).draft(path, overwrite=False) as draft:
        draft.write_text("ours")
        bucket.put_object(Bucket="survey", Key="late.csv", Body=b"theirs")
    assert bucket.get_object(Bucket="survey", Key="late.csv")["Body"].read() == b"theirs"


def test_a_full_temporary_folder_is_named(bucket):
    path = "s3://survey/a.csv"
    with refused("cannot_write", "check TMPDIR"), store_for(path).draft(path, overwrite=False):
        raise OSError(28, "No space left on device")


def test_a_profile_that_does_not_exist(monkeypatch):
    from soldner.storage.s3_client import client

    monkeypatch.setenv("AWS_PROFILE", "no-such-profile")
    with refused("s3_failed", "cannot set up S3: ProfileNotFound"):
        client.__wrapped__()
