import re
import tomllib
from pathlib import Path

import pitplan
from pitplan.v1 import service_pb2_grpc

ROOT = Path(__file__).parents[2]


def dependencies(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]["dependencies"]


def test_the_whole_package_needs_all_that_the_client_does():
    assert set(dependencies(ROOT / "client")) < set(dependencies(ROOT))


def test_the_geometry_extra_is_the_same_in_both_packages():
    projects = (tomllib.loads((folder / "pyproject.toml").read_text())["project"] for folder in (ROOT, ROOT / "client"))
    whole, client = (project["optional-dependencies"]["geometry"] for project in projects)
    assert whole == client


def test_the_floors_are_those_that_the_stubs_check():
    protobuf = re.search(r"Protobuf Python Version: (\S+)", (ROOT / "client/pitplan/v1/case_pb2.py").read_text())[1]
    floors = {f"protobuf>={protobuf}", f"grpcio>={service_pb2_grpc.GRPC_GENERATED_VERSION}"}
    assert floors < set(dependencies(ROOT / "client"))


def test_the_manifests_name_this_release():
    assert f"newTag: {pitplan.__version__}\n" in (ROOT / "deploy/kubernetes/base/kustomization.yaml").read_text()


def test_the_manifests_set_only_settings_that_the_service_has():
    from pitplan_service.__main__ import serve

    texts = [path.read_text() for path in (ROOT / "Dockerfile", *ROOT.glob("deploy/**/*.yaml"))]
    used = set(re.findall(r"(?<!\$\{)PITPLAN_[A-Z_]+", "\n".join(texts)))
    assert used
    assert used <= {option.envvar for option in serve.params}
