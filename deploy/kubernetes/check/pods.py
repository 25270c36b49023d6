"""Runs the manifests' containers as local processes, each on a loopback address of its own."""

import base64
import os
import re
import subprocess
import urllib.request
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import grpc
from grpc_health.v1 import health_pb2, health_pb2_grpc

Object = dict[str, Any]
# By kind and name.
Manifests = dict[tuple[str, str], Object]


def workloads(manifests: Manifests) -> list[Object]:
    return [each for each in manifests.values() if each["kind"] in ("Deployment", "StatefulSet")]


def selects(labels: dict[str, str], workload: Object) -> bool:
    return labels.items() <= workload["spec"]["template"]["metadata"]["labels"].items()


@dataclass
class Pod:
    name: str
    workload: Object
    address: str
    folder: Path

    @property
    def container(self) -> Object:
        (container,) = self.workload["spec"]["template"]["spec"]["containers"]
        return container

    def passes(self, probe: Object) -> bool:
        try:
            if get := probe.get("httpGet"):
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                direct.open(f"http://{self.address}:{get['port']}{get['path']}", timeout=5).close()
                return True
            target = f"{self.address}:{probe['grpc']['port']}"
            with grpc.insecure_channel(target, [("grpc.enable_http_proxy", 0)]) as channel:
                request = health_pb2.HealthCheckRequest(service=probe["grpc"].get("service", ""))
                reply = health_pb2_grpc.HealthStub(channel).Check(request, timeout=5)
                return reply.status == health_pb2.HealthCheckResponse.SERVING
        except (OSError, grpc.RpcError):
            return False


class Cluster:
    def __init__(self, manifests: Manifests, folder: Path) -> None:
        self.manifests = manifests
        self.pods: dict[str, Pod] = {}
        high, low = divmod(os.getpid() % 65536, 256)
        for workload in workloads(manifests):
            for ordinal in range(workload["spec"].get("replicas", 1)):
                name = f"{workload['metadata']['name']}-{ordinal}"
                address = f"127.{high or 1}.{low}.{len(self.pods) + 1}"
                self.pods[name] = Pod(name, workload, address, folder / name)

    def secret(self, name: str, key: str) -> str:
        return base64.b64decode(self.manifests["Secret", name]["data"][key]).decode()

    def command(self, pod: Pod) -> tuple[list[str], dict[str, str]]:
        """Lays out the pod's volumes, and returns its command line and environment."""
        environment: dict[str, str] = {}

        def expand(text: str) -> str:
            expanded = re.sub(r"\$\((\w+)\)", lambda found: environment[found[1]], text)
            return self._localise(pod, expanded)

        self._mount(pod)
        for variable in pod.container["env"]:
            value = variable.get("value") or self._look_up(pod, variable["valueFrom"])
            environment[variable["name"]] = expand(value)
        program = pod.container.get("command", [os.environ["ROPF"]])
        words = program + [expand(word) for word in pod.container["args"]]
        return words, {"PATH": os.environ["PATH"], **environment}

    def start(self, pod: Pod) -> subprocess.Popen[bytes]:
        words, environment = self.command(pod)
        return subprocess.Popen(words, env=environment)

    def _look_up(self, pod: Pod, source: Object) -> str:
        match source:
            case {"secretKeyRef": {"name": name, "key": key}}:
                return self.secret(name, key)
            case {"fieldRef": {"fieldPath": "metadata.name"}}:
                return pod.name
            case {"resourceFieldRef": {"resource": "limits.cpu"}}:
                return str(pod.container["resources"]["limits"]["cpu"])
        raise ValueError(f"cannot look up {source}")

    def _mount(self, pod: Pod) -> None:
        volumes = pod.workload["spec"]["template"]["spec"].get("volumes", [])
        for mount in pod.container.get("volumeMounts", []):
            (pod.folder / mount["name"]).mkdir(parents=True, exist_ok=True)
        for volume in (volume for volume in volumes if "configMap" in volume):
            files = self.manifests["ConfigMap", volume["configMap"]["name"]]["data"]
            for name, text in files.items():
                (pod.folder / volume["name"] / name).write_text(self._localise(pod, text))

    def _localise(self, pod: Pod, text: str) -> str:
        """Puts this machine's paths and addresses in place of the cluster's."""
        mounts = pod.container.get("volumeMounts", [])
        folders = {mount["mountPath"]: str(pod.folder / mount["name"]) for mount in mounts}
        text = re.sub("|".join(folders), lambda found: folders[found[0]], text) if folders else text
        text = re.sub(r"(?<=[/@])[a-z][\w.-]*(?=:\d+\b)", lambda host: self._resolve(host[0]), text)
        return text.replace("0.0.0.0", pod.address)

    def _resolve(self, host: str) -> str:
        """The address of SERVICE or POD.SERVICE. Only a headless service gives a pod's."""
        name, _, service = host.rpartition(".")
        spec = self.manifests["Service", service]["spec"]
        assert spec["clusterIP"] == "None"
        pods = {n: pod for n, pod in self.pods.items() if selects(spec["selector"], pod.workload)}
        if not name:
            return next(iter(pods.values())).address
        assert pods[name].workload["spec"]["serviceName"] == service
        return pods[name].address
