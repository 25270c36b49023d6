"""The containers' arguments, variables, configuration and probes, against the real programs."""

import os
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from pods import Cluster, Manifests, Pod

CASE = Path(__file__).parents[3] / "examples/valley.m"
# Only a broken check waits this long.
PATIENCE = 120


@pytest.fixture
def cluster(manifests: Manifests, tmp_path: Path) -> Cluster:
    return Cluster(manifests, tmp_path)


def test_nats_accepts_its_configuration_only_with_the_password(cluster: Cluster) -> None:
    words, environment = cluster.command(cluster.pods["nats-0"])
    assert subprocess.run([*words, "-t"], env=environment).returncode == 0
    del environment["CLIENT_PASSWORD"]
    assert subprocess.run([*words, "-t"], env=environment).returncode != 0


def await_probes(pod: Pod, process: subprocess.Popen[bytes]) -> None:
    deadline = time.monotonic() + PATIENCE
    for kind in ("startupProbe", "readinessProbe", "livenessProbe"):
        while not pod.passes(pod.container[kind]):
            assert process.poll() is None, f"{pod.name} has ended"
            assert time.monotonic() < deadline, f"{pod.name} fails its {kind}"
            time.sleep(0.2)


def test_the_pods_pass_their_probes_and_solve_a_case(cluster: Cluster, tmp_path: Path) -> None:
    (secret,) = (name for kind, name in cluster.manifests if kind == "Secret")
    token = {"ROPF_TOKEN": cluster.secret(secret, "api-token")}

    def ropf(*args: str | Path) -> str:
        words = [os.environ["ROPF"], *args]
        return subprocess.check_output(words, env=token, text=True, timeout=PATIENCE).strip()

    with ExitStack() as stack:
        # In order, since nothing here restarts a coordinator that gave up on NATS.
        for workload in ("nats", "worker", "coordinator"):
            pods = [pod for pod in cluster.pods.values() if pod.name.startswith(workload)]
            processes = [stack.enter_context(cluster.start(pod)) for pod in pods]
            for process in processes:
                stack.callback(process.kill)
            for pod, process in zip(pods, processes):
                await_probes(pod, process)

        port = cluster.manifests["Service", "coordinator"]["spec"]["ports"][0]["port"]
        one, other = (f"http://{pod.address}:{port}" for pod in pods[:2])
        run = ropf("submit", CASE, "--server", one)
        ropf("wait", run, "--server", other, "--json", tmp_path / "result.json")
        ropf("verify", CASE, tmp_path / "result.json")
