"""Disturb a job again and again; its outputs must equal those of an undisturbed run.

`python tests/faults.py kills 1000`, `replies 100` or `workers 100`.
"""

import os
import random
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl

from servers import cluster, losing_replies, moto_bucket
from soldner.cli.main import main
from soldner.storage import s3_client, s3_lease
from support import SOLDNER, catalogue, files_under, write

RUN = [*SOLDNER, "run", "job.toml", "--quiet"]
draw = random.Random(0)


def make_inputs():
    for number in range(4):
        write(f"in/{number}.csv", catalogue(3000, number).write_csv())
    catalogue(200_000).write_parquet("in/large.parquet", row_group_size=20_000)
    write("job.toml", 'input = "in"\noutput = "out"\npart_megabytes = 1')
    subprocess.run(RUN, check=True)
    os.rename("out", "undisturbed")


def check_outputs(is_finished):
    """Whatever has its final name is right, even before the run has finished."""
    names = [name for name in files_under("out") if not name.startswith(".")]
    assert not is_finished or files_under("out") == files_under("undisturbed")
    for name in (name for name in names if not name.startswith("_")):
        read = pl.read_csv if name.endswith(".csv") else pl.read_parquet
        assert read(f"out/{name}").equals(read(f"undisturbed/{name}")), name


def kills(count):
    killed = finished = 0
    while killed < count:
        with subprocess.Popen(RUN) as run:
            while not Path("out").exists():  # a kill during start-up would show nothing
                time.sleep(0.005)
            time.sleep(draw.uniform(0, 0.3) if draw.random() < 0.5 else draw.uniform(0.3, 1.2))
            run.kill()
        assert run.returncode in (0, -signal.SIGKILL)
        killed += bool(run.returncode)
        check_outputs(is_finished=not run.returncode)
        if not run.returncode or killed % 3 == 0 or killed == count:
            assert main(RUN[3:]) == 0
            check_outputs(is_finished=True)
            shutil.rmtree("out")
            finished += 1
    return f"{killed} kills, and {finished} runs finished after them"


def replies(count):
    s3_lease.LEASE_SECONDS, lost = 0.3, 0
    with moto_bucket() as s3:
        for name in files_under("in"):
            s3.upload_file(f"in/{name}", "survey", f"in/{name}")
        write("job.toml", 'input = "s3://survey/in"\noutput = "s3://survey/out"')
        for _ in range(count):
            s3_client.client.cache_clear()  # as in a new process, with its retries not yet used up
            with losing_replies(s3_client.client(), lambda _: draw.random() < 0.3) as requests:
                assert main(RUN[3:]) == 0
            lost += len(requests)
            for item in s3.list_objects_v2(Bucket="survey", Prefix="out/")["Contents"]:
                s3.download_file("survey", item["Key"], write(item["Key"], b""))
                s3.delete_object(Bucket="survey", Key=item["Key"])
            assert not Path("out/_lock").exists()
            write("out/_lock", b"")
            check_outputs(is_finished=True)
            shutil.rmtree("out")
    return f"{count} rounds, with {lost} replies lost"


def workers(count):
    rounds = 0
    with cluster(2) as (client, *_):
        while rounds < count:
            client.wait_for_workers(2, timeout=100)
            victim = draw.choice(list(client.run(os.getpid).values()))
            with subprocess.Popen([*RUN, "--scheduler", client.scheduler.address]) as run:
                while not any(client.processing().values()) and run.poll() is None:
                    time.sleep(0.01)
                time.sleep(draw.uniform(0, 0.5))
                if any(client.processing().values()):
                    os.kill(victim, signal.SIGKILL)
                    rounds += 1
            assert run.returncode == 0
            check_outputs(is_finished=True)
            shutil.rmtree("out")
    return f"{rounds} rounds, each with a worker killed while tasks ran"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make_inputs()
        disturb = {"kills": kills, "replies": replies, "workers": workers}[sys.argv[1]]
        print(f"equal outputs after {disturb(int(sys.argv[2]))}")
