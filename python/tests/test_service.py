import subprocess
import threading

import pytest
from support import VALLEY, feeder, mismatch

import ropf
from ropf.v1.run_pb2 import RUN_STATE_CANCELLED, RUN_STATE_RUNNING

QUICK = {"options": {"gap_percent": 2}}
ENDLESS = {
    "options": {"gap_percent": 0, "time_limit_seconds": 40},
    "study": {"single_outages": "SINGLE_OUTAGES_BRANCHES", "soft_limits": True},
}


def code_of(call):
    with pytest.raises(ropf.ServiceError) as raised:
        call()
    return raised.value.code


def test_a_net_is_solved_on_a_server(serve):
    url, net = serve().url, feeder()
    assert mismatch(net, ropf.solve(net, server=url, gap=1)) < 1e-6
    batch = ropf.batch(net, [{"scenario": "base"}], server=url, gap=1)
    assert [run.id for run in ropf.Client(url).runs()][1:] == batch.summary.run_id.tolist()


def test_outages_are_screened_on_a_server(serve):
    url = serve().url
    here, there = (ropf.screen(VALLEY, **where).contingencies for where in ({}, {"server": url}))
    assert there.outcome.to_dict() == here.outcome.to_dict()
    assert len(list(ropf.Client(url).runs())) == 1


def test_labels_filter_runs_and_a_priority_is_kept(serve):
    with ropf.Client(serve().url) as client:
        north = client.submit(VALLEY, labels={"area": "north"}, priority=2, **QUICK)
        client.submit(VALLEY, labels={"area": "south"}, **QUICK)
        found = client.runs(labels={"area": "north"})
        assert [(run.id, run.priority) for run in found] == [(north.id, 2)]


def test_a_run_is_submitted_once_fetched_and_deleted(serve):
    with ropf.Client(serve().url) as client:
        run = client.submit(VALLEY, key="k", name="first", **QUICK)
        assert client.submit(VALLEY, key="k", name="first", **QUICK).id == run.id
        assert code_of(lambda: client.submit(VALLEY, key="k", **QUICK)) == "ALREADY_EXISTS"
        other = client.submit(VALLEY, **QUICK)
        assert [each.id for each in client.runs(page_size=1)] == [run.id, other.id]
        assert [each.id for each in client.runs(name="first")] == [run.id]
        assert client.wait(run.id).upper_bound == client.run(run.id).summary.upper_bound
        assert client.job(run.id).case_file.content == VALLEY.read_bytes()
        client.delete(run.id)
        assert code_of(lambda: client.run(run.id)) == "NOT_FOUND"


def test_a_batch_is_cancelled_and_deleted(serve):
    client = ropf.Client(serve().url)
    batch = client.submit_batch(VALLEY, job=ENDLESS, scenarios=[{"name": "a"}, {"name": "b"}])
    client.cancel(batch.id)
    assert [run.state for run in client.wait_batch(batch.id)] == [RUN_STATE_CANCELLED] * 2
    client.delete(batch.id)
    assert list(client.batches()) == []


def test_a_watch_outlasts_a_restart(serve, tmp_path):
    first = serve("--data-dir", tmp_path)
    client = ropf.Client(first.url)
    run = client.submit(VALLEY, **ENDLESS)
    updates = client.watch(run.id)
    next(update for update in updates if update.state == RUN_STATE_RUNNING)
    first.process.kill()
    first.process.wait()
    port = int(first.url.rpartition(":")[2])
    threading.Timer(0.3, lambda: serve("--data-dir", tmp_path, port=port)).start()
    next(update for update in updates if update.attempts == 2)
    client.cancel(run.id)
    assert list(updates)[-1].state == RUN_STATE_CANCELLED


def test_a_dead_coordinator_is_passed_over_or_given_up_on(serve):
    dead, live = serve(), serve()
    dead.process.kill()
    dead.process.wait()
    assert ropf.Client(f"{dead.url},{live.url}", retry_seconds=0).status().slots == 1
    assert code_of(ropf.Client(dead.url, retry_seconds=0.2).status) == "UNAVAILABLE"


def test_tls_and_a_token_are_both_needed(serve, tmp_path):
    def certify(name, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
        files = ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
        command = ["openssl", "req", "-x509", *key, *files, *more]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    certify("ca")
    leaf = ["-addext", "basicConstraints=CA:FALSE", "-addext", "subjectAltName=IP:127.0.0.1"]
    certify("own", "-CA", "ca.pem", "-CAkey", "ca.key", *leaf)
    ca, cert, key, token = (tmp_path / name for name in ("ca.pem", "own.pem", "own.key", "token"))
    token.write_text("sesame\n")
    url = serve(
        "--tls-cert", cert, "--tls-key", key, "--tls-client-ca", ca, "--token-file", token
    ).url
    tls = {"tls_ca": ca, "tls_cert": cert, "tls_key": key}

    assert ropf.Client(url, token_file=token, **tls).status().slots == 1
    assert ropf.solve(VALLEY, server=url, token_file=token, gap=2, **tls).has_solution
    assert code_of(ropf.Client(url, token="wrong", **tls).status) == "UNAUTHENTICATED"
    unknown = ropf.Client(url, token="sesame", tls_ca=ca, retry_seconds=0)
    assert code_of(unknown.status) == "UNAVAILABLE"
    with pytest.raises(ropf.InputError, match="has no TLS"):
        ropf.Client(url.replace("https", "http"), **tls)
