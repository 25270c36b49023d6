"""Calls to one coordinator."""

from collections.abc import Callable
from typing import TypeVar

import grpc
from ropf.v1 import coordinator_pb2 as api
from ropf.v1.coordinator_pb2_grpc import CoordinatorStub
from ropf.v1.run_pb2 import Run, RunResult

from .waiting import until

T = TypeVar("T")
CALL_SECONDS = 20
AWAY = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.DEADLINE_EXCEEDED)


class Coordinator:
    def __init__(self, name: str, port: int, token: str) -> None:
        self._name = name
        options = [("grpc.enable_http_proxy", 0), ("grpc.max_reconnect_backoff_ms", 1000)]
        self._stub = CoordinatorStub(grpc.insecure_channel(f"127.0.0.1:{port}", options))
        self._metadata = (("authorization", f"Bearer {token}"),)

    def submit(self, request: api.SubmitBatchRequest) -> str:
        reply: api.SubmitBatchResponse = self._insist(self._stub.SubmitBatch, request)
        return reply.batch.id

    def runs(self) -> dict[str, Run]:
        """All of them, in the order of their submission."""
        runs: dict[str, Run] = {}
        request = api.ListRunsRequest(page_size=1000)
        while True:
            page: api.ListRunsResponse = self._insist(self._stub.ListRuns, request)
            runs |= {run.id: run for run in page.runs}
            if not page.next_page_token:
                return runs
            request.page_token = page.next_page_token

    def result(self, run_id: str) -> RunResult:
        result: RunResult = self._insist(self._stub.GetResult, api.GetResultRequest(run_id=run_id))
        return result

    def ready_workers(self) -> list[api.Worker]:
        status: api.ServiceStatus = self._insist(self._stub.GetStatus, api.GetStatusRequest())
        return [worker for worker in status.workers if worker.state == api.WORKER_STATE_READY]

    def is_away(self) -> bool:
        return self._call(self._stub.ListRuns, api.ListRunsRequest(page_size=1)) is None

    def _insist(self, method: Callable[..., T], request: object) -> T:
        return until(f"{self._name} answers", lambda: self._call(method, request))

    def _call(self, method: Callable[..., T], request: object) -> T | None:
        try:
            return method(request, metadata=self._metadata, timeout=CALL_SECONDS)
        except grpc.RpcError as error:
            if error.code() in AWAY:
                return None
            raise
