"""S3, against servers that these tests start on loopback."""

import os

# Before any library that might ask for an instance's credentials.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

import gzip
import io
import itertools
import logging
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import boto3
import numpy as np
import polars as pl
import pytest
from deltalake import DeltaTable
from moto.server import DomainDispatcherApplication, create_backend_app
from polars.testing import assert_frame_equal
from werkzeug.serving import make_server

import clusters
import evenfill as ef
import lakes
from evenfill._io.storage.s3 import Store
from evenfill._io.storage.s3_settings import settings_of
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
    """moto, which denies the requests that `refuses` picks, or gives them the status it says."""

    def __init__(self, refuses):
        self.refuses, moto = refuses, DomainDispatcherApplication(create_backend_app)

        def app(request, respond):
            if not (status := self.refuses(request)):
                return moto(request, respond)
            if isinstance(status, str):
                respond(status, [("Content-Length", "0")])
                return []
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

    def upload(self, folder, prefix):
        for file in (file for file in Path(folder).rglob("*") if file.is_file()):
            key = f"{prefix}/{file.relative_to(folder).as_posix()}"
            self.client.put_object(Bucket=self.name, Key=key, Body=file.read_bytes())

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


def test_missing_bucket(bucket):
    with pytest.raises(ef.InputError, match="no data at"):
        bucket.allocate("s3://absent/in.parquet", None)
    with pytest.raises(OSError, match="no such bucket, 404"):
        bucket.allocate("in.parquet", "s3://absent/out/")


def test_encryption_and_payer_are_on_every_request(store, bucket):
    seen = []
    store[0].refuses = lambda request: seen.append(dict(request))
    more = {"aws_server_side_encryption": "aws:kms", "aws_sse_kms_key_id": "key-7"}
    options = bucket.options | more | {"aws_request_payer": True}
    bucket.allocate("in.parquet", f"{bucket.url}/out/", storage_options=options)
    assert {request.get("HTTP_X_AMZ_REQUEST_PAYER") for request in seen} == {"requester"}
    heads = [bucket.client.head_object(Bucket=bucket.name, Key=key) for key in bucket.objects()]
    assert [head["SSEKMSKeyId"] for head in heads] == ["key-7"] * 2


@pytest.mark.parametrize(
    ("options", "variables", "key"),
    [
        ({"aws_endpoint": "URL"}, {"AWS_ENDPOINT_URL_S3": "TRAP"}, "made-up"),
        ({}, {"AWS_ENDPOINT_URL_S3": "URL"}, "made-up"),
        ({"endpoint": "URL", "aws_profile": "till"}, {"AWS_SESSION_TOKEN": "other"}, "till-key"),
        ({}, {"AWS_PROFILE": "till", "AWS_ACCESS_KEY_ID": "", "AWS_ENDPOINT_URL": ""}, "till-key"),
        ({"endpoint": "URL", "aws_profile": "tool"}, {}, "tool-key"),
        ({"endpoint": "URL", "aws_access_key_id": "given"}, {}, "given"),
    ],
)
def test_one_identity_and_endpoint(store, bucket, monkeypatch, options, variables, key):
    urls, seen = {"URL": store[0].url, "TRAP": os.environ["AWS_ENDPOINT_URL"]}, []
    Path("keys.json").write_text(
        '{"Version": 1, "AccessKeyId": "tool-key", "SecretAccessKey": "s"}'
    )
    Path("config").write_text(
        f"[profile till]\nendpoint_url = {urls['URL']}\n"
        "aws_access_key_id = till-key\naws_secret_access_key = made-up\n"
        f"[profile tool]\ncredential_process = '{sys.executable}' -m json.tool keys.json\n"
    )
    for name, item in (variables | {"AWS_CONFIG_FILE": "config"}).items():
        monkeypatch.setenv(name, urls.get(item, item))
    bucket.put("in/a.parquet", TABLE)
    store[0].refuses = lambda request: seen.append(dict(request))
    options = {name: urls.get(item, item) for name, item in options.items()}
    bucket.allocate(f"{bucket.url}/in/", f"{bucket.url}/out/", storage_options=options)
    assert {re.search(r"Credential=(.*?)/", own["HTTP_AUTHORIZATION"])[1] for own in seen} == {key}
    assert not any("HTTP_X_AMZ_SECURITY_TOKEN" in own for own in seen)
    assert "out/_SUCCESS" in bucket.objects()


@pytest.mark.parametrize(
    ("variables", "profile"),
    [
        ({"AWS_PROFILE": "desk"}, "desk"),
        ({"AWS_WEB_IDENTITY_TOKEN_FILE": "token", "AWS_ROLE_ARN": "pod"}, None),
        ({"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI": "/task"}, None),
    ],
)
def test_barring_ec2_leaves_other_sources_of_keys(bucket, monkeypatch, variables, profile):
    Path("config").write_text("[profile desk]\nsso_session = office\n")
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    for name, item in (variables | {"AWS_CONFIG_FILE": "config"}).items():
        monkeypatch.setenv(name, item)
    # Only the choice is tested: no client is made, so nothing is asked for keys.
    settings = settings_of(None)
    assert (settings.keys, settings.profile) == (None, profile)


def test_without_keys(store, bucket, monkeypatch):
    seen = []
    bucket.put("a.parquet", TABLE)
    bucket.client.put_object_acl(Bucket=bucket.name, Key="a.parquet", ACL="public-read")
    store[0].refuses = lambda request: seen.append(dict(request))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.setenv("AWS_METADATA_ENDPOINT", store[0].url)
    source, options = f"{bucket.url}/a.parquet", {"aws_endpoint_url": store[0].url}
    with pytest.raises(ef.InputError, match="no AWS keys"):
        bucket.allocate(source, None, storage_options=options)
    assert not seen
    options |= {"skip_signature": "true", "aws_regoin": "x"}
    with pytest.warns(UserWarning, match="'regoin' is unknown"):
        assert bucket.allocate(source, None, storage_options=options).rows == 120
    assert not any("HTTP_AUTHORIZATION" in own for own in seen)


@pytest.mark.parametrize(
    ("output", "status"), [("out.parquet", "503 Service Unavailable"), ("out.csv", "403 Forbidden")]
)
def test_a_failure_at_any_request_is_the_services(store, bucket, cli, monkeypatch, output, status):
    monkeypatch.setattr("evenfill._io.storage.s3_files._BLOCK", 1024)
    bucket.put("a.parquet", TABLE)
    flags = ["-o", output, "--budget", 5, *bucket.flags, "--storage-option=max_retries=0"]
    for allowed in itertools.count():
        gets = itertools.count()
        store[0].refuses = lambda request, gets=gets, allowed=allowed: (
            request["PATH_INFO"].endswith(".parquet") and next(gets) >= allowed and status
        )
        if (run := cli("allocate", f"{bucket.url}/a.parquet", *flags)).status == 0:
            break
        assert (run.status, run.stderr.count("\n")) == (1, 1), run.stderr
        assert run.stderr.startswith(f"error: {bucket.url}/a.parquet could not be read")
        assert status in run.stderr
    assert allowed > 5


def test_large_objects(store, bucket):
    own, path, block = Store(bucket.options), f"{bucket.url}/big", bytes(range(256)) * 45_000

    def write(fails):
        with own.create(path) as file:
            file.write(block)
            file.close()
            if fails:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write(True)
    assert not bucket.objects()
    assert not bucket.client.list_multipart_uploads(Bucket=bucket.name).get("Uploads")
    write(False)
    with own.open(path) as file:
        assert (file.size(), file.seek(-2, 2), file.read()) == (
            len(block),
            len(block) - 2,
            block[-2:],
        )
        assert file.read_at(3, 700_000) == block[700_000:700_003]
        bucket.put("big", TABLE)
        with pytest.raises(ef.InputError, match="changed"):
            file.read_at(3, 0)


def test_a_compressed_object(bucket):
    content = gzip.compress(Path("in.parquet").read_bytes())
    bucket.client.put_object(Bucket=bucket.name, Key="a.parquet.gz", Body=content)
    bucket.allocate(f"{bucket.url}/a.parquet.gz", "out.parquet")
    assert_frame_equal(pl.read_parquet("out.parquet"), EXPECTED)


def test_no_object_is_skipped_in_silence(bucket):
    for key in ("in/day=1/a.parquet", "in/day=2/000000_0", "in/_temporary/b.parquet", "in/c.bak"):
        bucket.put(key, TABLE)
    for key in ("in/", "in/day=1/", "in/day=3/"):
        bucket.client.put_object(Bucket=bucket.name, Key=key)
    for name in ("in", "in/**/*"):
        with pytest.warns(UserWarning, match=r"passed over \S+/c.bak, "):
            assert bucket.allocate(f"{bucket.url}/{name}", None).rows == 240


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_removes_drafts(store, bucket):
    reached, ended = threading.Event(), threading.Event()

    def hold_copies(request):
        if "HTTP_X_AMZ_COPY_SOURCE" not in request:
            return False
        reached.set()
        ended.wait(60)
        return True

    store[0].refuses = hold_copies
    command = ["allocate", "in.parquet", "-o", f"{bucket.url}/out/", "--budget", "5", *bucket.flags]
    with subprocess.Popen([sys.executable, "-m", "evenfill", *command]) as process:
        assert reached.wait(60)
        assert bucket.objects()
        process.send_signal(signal.SIGINT)
    ended.set()
    assert (process.returncode, bucket.objects()) == (1, [])


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("make", [lakes.delta_with_deletes, lakes.iceberg_with_deletes])
def test_lake_tables(store, bucket, cluster, make):
    if (source := make()) == "t":
        DeltaTable(source).create_checkpoint()
    bucket.upload(source, "lake/t")
    Path(source).rename("gone")
    table = f"{bucket.url}/lake/t"
    bucket.allocate(table, "out/", cluster=cluster)
    assert sorted(clusters.read("out")["id"]) == lakes.LIVE
    for name in (f"{table}/**/*.parquet", f"{table}/data/", f"{bucket.url}/lake/"):
        with pytest.raises(ef.InputError, match=f"give {table} itself"):
            bucket.allocate(name, None)
    with pytest.raises(ef.InputError, match="would go into"):
        bucket.allocate("in.parquet", f"{table}/new/")
    store[0].refuses = lambda request: request["PATH_INFO"].endswith((".avro", ".bin"))
    with pytest.raises(OSError, match="403 Forbidden"):
        bucket.allocate(table, None)
