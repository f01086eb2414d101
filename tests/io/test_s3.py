"""S3, against servers that these tests start on loopback."""

import os

# Before any library that might ask for an instance's credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

import io
import itertools
import logging
import threading

import boto3
import numpy as np
import polars as pl
import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from polars.testing import assert_frame_equal
from werkzeug.serving import make_server

import clusters
import evenfill as ef
from evenfill._io.write.content import Content
from evenfill._io.write.output import Output

VALUE, COST = np.random.default_rng(2).uniform(1, 9, (2, 120))
MARKETS = ["north", "a/b é%", None] * 40
TABLE = pl.DataFrame({"id": range(120), "market": MARKETS, "value": VALUE, "cost": COST})
EXPECTED = ef.allocate_table(TABLE, budget="40%")
KEYS = {"aws_access_key_id": "made-up", "aws_secret_access_key": "made-up"}
DENIED = b"<Error><Code>AccessDenied</Code><Message>Access Denied</Message></Error>"
NUMBERS = itertools.count()


class Server:
    """moto, which denies the requests that `refuses` picks."""

    def __init__(self, refuses):
        self.refuses, moto = refuses, DomainDispatcherApplication(create_backend_app)

        def app(request, respond):
            if not self.refuses(request):
                return moto(request, respond)
            respond("403 Forbidden", [("Content-Length", str(len(DENIED)))])
            return [DENIED]

        self.http = make_server("127.0.0.1", 0, app, threaded=True)
        self.url = f"http://127.0.0.1:{self.http.server_port}"
        threading.Thread(target=self.http.serve_forever, args=[0.02], daemon=True).start()


class Bucket:
    def __init__(self, server, client):
        self.client, self.name = client, f"bucket{next(NUMBERS)}"
        self.url = f"s3://{self.name}"
        self.options = KEYS | {"aws_endpoint_url": server.url, "aws_region": "us-east-1"}
        self.flags = [f"--storage-option={name}={item}" for name, item in self.options.items()]
        client.create_bucket(Bucket=self.name)

    def put(self, key, table):
        (table.write_csv if key.endswith(".csv") else table.write_parquet)(file := io.BytesIO())
        self.client.put_object(Bucket=self.name, Key=key, Body=file.getvalue())

    def objects(self):
        found = self.client.list_objects_v2(Bucket=self.name).get("Contents", [])
        return [entry["Key"] for entry in found if not entry["Key"].endswith("/")]

    def read(self, key):
        return pl.read_parquet(f"{self.url}/{key}", storage_options=self.options)

    def allocate(self, source, output, **options):
        options = {"budget": "40%", "storage_options": self.options} | options
        return ef.allocate_dataset(source, output, **options)


@pytest.fixture(scope="module")
def store():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server, trap = Server(lambda _: False), Server(lambda _: True)
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                patch.delenv(name)
        # Code that drops the storage options ends up at the trap, not at a default endpoint.
        for name, item in (KEYS | {"aws_endpoint_url": trap.url}).items():
            patch.setenv(name.upper(), item)
        patch.setenv("AWS_REGION", "us-east-1")
        patch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        patch.setenv("AWS_CONFIG_FILE", os.devnull)
        patch.setenv("AWS_SHARED_CREDENTIALS_FILE", os.devnull)
        client = boto3.client("s3", endpoint_url=server.url, region_name="us-east-1", **KEYS)
        yield server, client
        client.close()
    for one in (server, trap):
        one.http.shutdown()
        one.http.server_close()


@pytest.fixture
def bucket(store, folder):
    store[0].refuses = lambda _: False
    TABLE.write_parquet("in.parquet")
    return Bucket(*store)


@pytest.mark.parametrize("name", ["one.parquet", "in", "in/", "in/*.parquet", "one.csv"])
def test_input(bucket, name):
    for key in ("one.parquet", "one.csv", "in/_hidden/x.parquet", "inner/x.parquet"):
        bucket.put(key, TABLE)
    bucket.put("in/a.parquet", TABLE[:50])
    bucket.put("in/b.parquet", TABLE[50:])
    bucket.allocate(f"{bucket.url}/{name}", "out.parquet")
    assert_frame_equal(pl.read_parquet("out.parquet"), EXPECTED)


@pytest.mark.parametrize("name", ["out.parquet", "out/", "deep/out/", ""])
def test_output(bucket, cli, name):
    output = f"{bucket.url}/{name}"
    run = cli("allocate", "in.parquet", "-o", output, "--budget", "40%", *bucket.flags)
    assert run.status == 0, run.stderr
    assert_frame_equal(bucket.read(name or "*.parquet"), EXPECTED)
    assert not any("partial" in key for key in bucket.objects())


def test_partitions_previous_and_rerun(bucket):
    out = f"{bucket.url}/out/"
    bucket.allocate("in.parquet", out, partition_by="market")
    assert_frame_equal(bucket.read("out/").sort("id"), EXPECTED)
    bucket.allocate(out, "again.parquet", prefix="new_")
    assert_frame_equal(pl.read_parquet("again.parquet").sort("id")[EXPECTED.columns], EXPECTED)
    noisy = {"value": "value * (1 + id % 3 * 0.003)", "key": "id"}
    bucket.allocate("in.parquet", "near.parquet", previous=EXPECTED, **noisy)
    bucket.allocate("in.parquet", "far.parquet", previous=out, **noisy)
    assert_frame_equal(pl.read_parquet("far.parquet"), pl.read_parquet("near.parquet"))
    bucket.put("out/mine.parquet", TABLE)
    bucket.allocate("in.parquet", out, partition_by="market", where="id < 0")
    marker, mine, part = bucket.objects()
    assert (marker, mine) == ("out/_SUCCESS", "out/mine.parquet")
    assert_frame_equal(bucket.read(part), EXPECTED.clear())


@pytest.mark.parametrize("name", ["out.parquet", "out.csv", "out.arrow", "out/"])
def test_failed_check_publishes_nothing(bucket, name):
    def confirm():
        raise ef.InputError.changed()

    with pytest.raises(ef.InputError, match="changed"):
        Output(f"{bucket.url}/{name}", (), bucket.options).write(Content(TABLE.lazy()), confirm)
    assert bucket.objects() == []


@pytest.mark.parametrize("name", ["out.parquet", "out/"])
@pytest.mark.parametrize("methods", ["PUT POST", "PUT POST GET HEAD DELETE"])
def test_refused_write(store, bucket, cli, name, methods):
    store[0].refuses = lambda request: request["REQUEST_METHOD"] in methods
    run = cli("allocate", "in.parquet", "-o", f"{bucket.url}/{name}", "--budget", 5, *bucket.flags)
    assert run.status == 1
    assert run.stderr.startswith(f"error: {bucket.url}/{name} could not be written")
    assert "denied" in run.stderr
    assert run.stderr.count("\n") == 1


@pytest.mark.parametrize("is_first", [True, False])
def test_publishing_cut_short_is_not_taken_for_whole(store, bucket, is_first):
    out, copies = f"{bucket.url}/out/", itertools.count()
    if not is_first:
        bucket.allocate("in.parquet", out, partition_by="market")
    store[0].refuses = lambda request: "HTTP_X_AMZ_COPY_SOURCE" in request and next(copies) > 0
    with pytest.raises(OSError, match="could not be written"):
        bucket.allocate("in.parquet", out, partition_by="market", budget=1)
    store[0].refuses = lambda _: False
    assert "out/_SUCCESS" not in bucket.objects()
    if is_first:
        with pytest.raises(ef.InputError, match="1 of its 3 parts"):
            bucket.allocate(out, None)
    else:
        bucket.allocate(out, "again.parquet", prefix="new_")
        assert_frame_equal(pl.read_parquet("again.parquet").sort("id")[EXPECTED.columns], EXPECTED)
    bucket.allocate("in.parquet", out, partition_by="market")
    assert len(bucket.objects()) == 4
    assert bucket.allocate(f"{out}market=north/", None).rows == 40


def test_missing_input(bucket, cli):
    run = cli("allocate", f"{bucket.url}/none.parquet", "--budget", 5, *bucket.flags)
    assert run.status == 2
    assert "no data at" in run.stderr


@pytest.fixture
def cluster(store):
    """With workers that have this process's settings, and so its trap."""

    def use(settings):
        before = dict(os.environ)
        os.environ.update(settings)
        for name in set(before) - set(settings):
            del os.environ[name]
        return before

    client = clusters.client()
    client.wait_for_workers(2, timeout=60)
    before = client.run(use, dict(os.environ))
    yield client
    for worker, settings in before.items():
        client.run(use, settings, workers=[worker])


@pytest.mark.parametrize(
    ("output", "scratch", "parent"),
    [("deep/out/", None, "deep/"), (None, None, "in/"), (None, "spare", "spare/")],
)
def test_rows_meet_in_the_store(store, bucket, cluster, output, scratch, parent):
    bucket.put("in/a.parquet", TABLE[:50])
    bucket.put("in/b.parquet", TABLE[50:])
    bucket.put("old.parquet", EXPECTED[10:])
    inputs, written = bucket.objects(), set()
    store[0].refuses = lambda request: written.add(request["PATH_INFO"])
    job = {"by": "market", "key": "id", "value": "value * (1 + id % 3 * 0.003)"}
    there = bucket.allocate(
        f"{bucket.url}/in/",
        None if output is None else f"{bucket.url}/{output}",
        previous=f"{bucket.url}/old.parquet",
        cluster=cluster,
        scratch=scratch and f"{bucket.url}/{scratch}",
        **job,
    )
    here = bucket.allocate("in.parquet", "out.parquet", previous=EXPECTED[10:], **job)
    assert there.to_dict() == here.to_dict()
    shelves = {path.partition(".shelf.")[0] for path in written if ".shelf." in path}
    assert shelves == {f"/{bucket.name}/{parent}"}
    if output is None:
        assert bucket.objects() == inputs
    else:
        assert not any("partial" in key for key in bucket.objects())
        clusters.assert_same_table(bucket.read(f"{output}part-*"), pl.read_parquet("out.parquet"))


def test_a_failed_run_on_a_cluster_leaves_no_objects(bucket, cluster):
    clusters.write(TABLE.with_columns(pl.col("id").replace(119, 0)))
    job = {"previous": EXPECTED, "key": "id", "cluster": cluster}
    with pytest.raises(ef.InputError, match="key 0 is a duplicate"):
        bucket.allocate("in", f"{bucket.url}/out/", **job)
    assert bucket.objects() == []


def test_a_scratch_prefix_that_cannot_be_written(store, bucket, cluster):
    store[0].refuses = lambda request: request["REQUEST_METHOD"] in ("PUT", "POST")
    with pytest.raises(OSError, match=r"spare/.* could not be written \(access denied"):
        bucket.allocate(
            "in.parquet", None, by="market", cluster=cluster, scratch=f"{bucket.url}/spare"
        )
