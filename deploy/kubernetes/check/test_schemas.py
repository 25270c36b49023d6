"""The manifests against Kubernetes' schemas, with unknown fields refused."""

import copy

import pytest
from kubernetes_validate.utils import SchemaNotFoundError, ValidationError, validate
from pods import Manifests, Object, selects, workloads

OLDEST, NEWEST = "1.31", "1.37"


@pytest.mark.parametrize("version", [OLDEST, NEWEST])
def test_every_object_meets_its_schema(manifests: Manifests, version: str) -> None:
    assert {validate(each, version, strict=True) for each in manifests.values()} == {version}


@pytest.mark.parametrize(
    "mistake",
    [{"livenesProbe": {}}, {"args": "serve"}, {"readinessProbe": {"grpc": {"port": "grpc"}}}],
)
def test_a_mistake_in_a_container_is_refused(manifests: Manifests, mistake: Object) -> None:
    deployment = copy.deepcopy(manifests["Deployment", "coordinator"])
    deployment["spec"]["template"]["spec"]["containers"][0].update(mistake)
    with pytest.raises(ValidationError):
        validate(deployment, NEWEST, strict=True)


def test_a_withdrawn_api_is_refused(manifests: Manifests) -> None:
    budget = manifests["PodDisruptionBudget", "nats"] | {"apiVersion": "policy/v1beta1"}
    with pytest.raises(SchemaNotFoundError):
        validate(budget, NEWEST, strict=True)


def selectors(value: object) -> list[dict[str, str]]:
    """The labels of every selector of pods within `value`."""
    if isinstance(value, list):
        return [labels for each in value for labels in selectors(each)]
    if not isinstance(value, dict):
        return []
    keys = value.keys() & {"selector", "podSelector", "labelSelector"}
    here = [value[key].get("matchLabels", value[key]) for key in keys]
    return here + selectors(list(value.values()))


def test_every_selector_finds_pods(manifests: Manifests) -> None:
    """No schema notices a mistyped label."""
    found = selectors(list(manifests.values()))
    assert found
    for labels in found:
        assert any(selects(labels, workload) for workload in workloads(manifests)), labels
