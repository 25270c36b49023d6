"""Solves a case file on a ropf coordinator: client.py URL CASE.

`make python-client` makes an environment with grpcio and the stubs that this imports.
"""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import grpc
from ropf.v1 import coordinator_pb2 as api
from ropf.v1.coordinator_pb2_grpc import CoordinatorStub
from ropf.v1.job_pb2 import File, Job, SearchOptions
from ropf.v1.run_pb2 import Batch, ResultStatus, Run, RunResult
from ropf.v1.scenario_pb2 import Scenario

MOST_RECONNECTS = 60


class Client:
    """A bearer token is taken from $ROPF_TOKEN."""

    def __init__(self, url: str) -> None:
        parts = urlsplit(url)
        # The result of a large network is longer than gRPC's default limit of 4 MiB.
        options = [("grpc.max_receive_message_length", -1)]
        if parts.scheme == "https":
            channel = grpc.secure_channel(parts.netloc, grpc.ssl_channel_credentials(), options)
        else:
            channel = grpc.insecure_channel(parts.netloc, options)
        self._stub = CoordinatorStub(channel)
        token = os.environ.get("ROPF_TOKEN")
        self._metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def submit(self, job: Job, key: str) -> Run:
        """Submitting again with the same `key` returns the same run."""
        request = api.SubmitRunRequest(job=job, idempotency_key=key)
        reply: api.SubmitRunResponse = self._stub.SubmitRun(request, metadata=self._metadata)
        return reply.run

    def watch(self, run_id: str) -> Iterator[Run]:
        """The run at each change until it ends, also across a restart of the coordinator."""
        revision = 0
        for _ in range(MOST_RECONNECTS):
            request = api.WatchRunRequest(run_id=run_id, after_revision=revision)
            try:
                for run in self._stub.WatchRun(request, metadata=self._metadata):
                    revision = run.revision
                    yield run
                return
            except grpc.RpcError as error:
                if error.code() != grpc.StatusCode.UNAVAILABLE:
                    raise
                time.sleep(1)
        raise ConnectionError("the coordinator did not come back")

    def result(self, run_id: str) -> RunResult:
        request = api.GetResultRequest(run_id=run_id)
        result: RunResult = self._stub.GetResult(request, metadata=self._metadata)
        return result

    def solve_batch(self, job: Job, scenarios: list[Scenario]) -> Iterator[Run]:
        """Waits for every scenario to end, and yields their runs in order."""
        submission = api.SubmitBatchRequest(job=job, scenarios=scenarios)
        batch: Batch = self._stub.SubmitBatch(submission, metadata=self._metadata).batch
        watch = api.WatchBatchRequest(batch_id=batch.id)
        for _ in self._stub.WatchBatch(watch, metadata=self._metadata):
            pass
        request = api.ListRunsRequest(batch_id=batch.id)
        while True:
            page: api.ListRunsResponse = self._stub.ListRuns(request, metadata=self._metadata)
            yield from page.runs
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token


def status_name(status: ResultStatus) -> str:
    return str(ResultStatus.Name(status)).removeprefix("RESULT_STATUS_").lower()


def main(url: str, case: Path) -> None:
    client = Client(url)
    job = Job(
        case_file=File(name=case.name, content=case.read_bytes()),
        options=SearchOptions(gap_percent=1, time_limit_seconds=60),
    )
    run = client.submit(job, key=str(uuid.uuid4()))
    for update in client.watch(run.id):
        progress = update.progress
        if update.is_waiting_for_workers:
            print("waiting for a worker", file=sys.stderr)
        elif progress.HasField("gap_percent"):
            print(f"{progress.seconds:6.1f} s  gap {progress.gap_percent:.3f}%", file=sys.stderr)

    result = client.result(run.id)
    summary = result.summary
    cost = f"{summary.upper_bound:.2f}" if summary.HasField("upper_bound") else summary.diagnosis
    print(f"{status_name(summary.status)}: {cost}")
    for tap in result.solution.taps:
        print(f"tap of branch {tap.row}: {tap.ratio:g}")
    for shunt in result.solution.shunts:
        print(f"shunt at bus {shunt.bus}: {shunt.bs_mvar:g} MVAr")


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    try:
        main(sys.argv[1], Path(sys.argv[2]))
    except grpc.RpcError as error:
        sys.exit(f"{error.code().name}: {error.details()}")
