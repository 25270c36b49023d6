import shutil
import subprocess
from pathlib import Path

import pytest
import yaml
from pods import Manifests


@pytest.fixture(scope="session")
def manifests(tmp_path_factory: pytest.TempPathFactory) -> Manifests:
    """What Kustomize makes of a copy of the manifests, with new secrets."""
    copy = tmp_path_factory.mktemp("manifests") / "kubernetes"
    shutil.copytree(Path(__file__).parents[1], copy, ignore=shutil.ignore_patterns("secrets.env"))
    subprocess.run([copy / "new-secrets"], check=True)
    rendered = subprocess.check_output(["kubectl", "kustomize", copy])
    return {(each["kind"], each["metadata"]["name"]): each for each in yaml.safe_load_all(rendered)}
