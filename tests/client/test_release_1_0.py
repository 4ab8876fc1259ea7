"""A program written against release 1.0 keeps working, and its server is sent no rule that it would ignore.

What is public is what a module of that release lists in `__all__`, with the members that have no leading underscore,
and its commands with their flags. `buf breaking` checks the stubs.
"""

import importlib
import json
import re
import shutil
import subprocess
import sys

import griffe
import pytest

import pitplan
from pitplan import errors
from pitplan._wire.release_1_0 import additions
from pitplan.example import write_example
from pitplan.v1 import service_pb2 as pb
from tests import release_1_0
from tests.client.cases import OPTIMUM
from tests.conftest import SMALL_CASE
from tests.service.processes import clean_environment, serve

UNKNOWN_FIELD = b"\xc0\x3e\x01"  # number 1000
LIST_FLAGS = """
import json, click
from pitplan.cli import commands
context = click.Context(commands)
print(json.dumps({
    f"{name} {flag}": [parameter.required, getattr(parameter, "is_flag", False), parameter.envvar]
    for name in commands.list_commands(context)
    for parameter in commands.get_command(context, name).params
    for flag in parameter.opts
}))
"""


def load(client_folder):
    return griffe.load("pitplan", search_paths=[client_folder], allow_inspection=False)


def modules(package):
    yield package
    for member in package.members.values():
        if not member.is_alias and member.is_module:
            yield from modules(member)


def breakages(old_folder, new_folder):
    old = load(old_folder)
    for module in modules(old):
        module.public = bool(module.exports)
        for name, member in module.members.items():
            if member.is_alias or not member.is_module:
                member.public = name in (module.exports or ())
    found = griffe.find_breaking_changes(old, load(new_folder))
    # To griffe, an attribute's value is the code that assigns it, which callers do not see.
    found = [each for each in found if each.kind is not griffe.BreakageKind.ATTRIBUTE_CHANGED_VALUE]
    return [re.sub(r"\x1b\[\d+m", "", each.explain()) for each in found]  # without colours


def test_the_python_api_has_no_breaking_change(first_release):
    assert breakages(first_release / "client", release_1_0.ROOT / "client") == []


def test_the_check_sees_breaking_changes_to_what_is_public_and_to_nothing_else(first_release, tmp_path):
    changed = shutil.copytree(first_release / "client", tmp_path / "client") / "pitplan"
    for file, before, after in [
        ("job.py", "after: int = 0,", "since: int = 0,"),
        ("results/result.py", "def load(", "def open("),
        ("files/case.py", "def build_case(", "def build_case(needed, "),
        ("job.py", "def unlocated(", "def not_located("),
    ]:
        (changed / file).write_text((changed / file).read_text().replace(before, after))
    found = "\n".join(breakages(first_release / "client", changed.parent))
    assert all(name in found for name in ("events(after)", "Result.load", "build_case(needed)"))
    assert "unlocated" not in found


def test_every_public_name_can_still_be_imported(first_release):
    """griffe reads only the source, and some names are imported on first use."""
    names = [
        (module.path, str(name)) for module in modules(load(first_release / "client")) for name in module.exports or ()
    ]
    assert len(names) > 50
    assert [(path, name) for path, name in names if not hasattr(importlib.import_module(path), name)] == []


def test_every_command_keeps_its_flags(first_release, tmp_path):
    def flags(folder):
        environment = clean_environment(**release_1_0.environment(folder))
        return json.loads(subprocess.check_output([sys.executable, "-c", LIST_FLAGS], env=environment, cwd=tmp_path))

    old, new = flags(first_release), flags(release_1_0.ROOT)
    assert "solve --time-limit" in old
    assert {flag: new.get(flag) for flag in old} == old
    old_commands = {flag.split()[0] for flag in old}
    required = [flag for flag, (is_required, _, _) in new.items() if is_required and flag.split()[0] in old_commands]
    assert set(required) <= set(old)


def test_additions_are_found_at_any_depth_and_in_enums(small_case):
    request = pb.SubmitJobRequest(case=small_case, options={"gap": 0})
    assert additions(request) == []
    request.options.statistics = True
    request.case.destinations[0].intakes[0].material = 99
    request.case.goals[1].measure.MergeFromString(UNKNOWN_FIELD)
    assert additions(request) == ["case.destinations.intakes.material", "case.goals.measure.1000", "options.statistics"]


def test_a_server_of_that_release_gets_all_that_it_knows_and_nothing_more(first_release, tmp_path, small_case):
    small_case.mining.MergeFromString(UNKNOWN_FIELD)
    with (
        serve(tmp_path, environment=release_1_0.environment(first_release)) as server,
        pitplan.Client(server.address) as client,
    ):
        for call, field in [
            (lambda: client.submit(SMALL_CASE, statistics=True), "options.statistics"),
            (lambda: client.submit(small_case), "case.mining.1000"),
            (lambda: client.check(small_case), "case.mining.1000"),
            (lambda: client.export(small_case, tmp_path / "model.lp"), "case.mining.1000"),
        ]:
            with pytest.raises(errors.InvalidArgument, match=f"would ignore {field}"):
                call()
        assert list(client.jobs()) == []
        assert client.solve(SMALL_CASE, gap=0, statistics=False).summary.objective == OPTIMUM
        assert client.check(write_example(tmp_path / "example", size="small")).cuts


def test_a_client_of_that_release_solves_through_this_server(first_release, server, tmp_path):
    command = [
        sys.executable,
        "-m",
        "pitplan",
        "solve",
        SMALL_CASE,
        "--gap=0",
        "--out=plan",
        "--server",
        server.address,
    ]
    subprocess.run(command, env=clean_environment(**release_1_0.environment(first_release)), cwd=tmp_path, check=True)
    assert pitplan.Result.load(tmp_path / "plan").summary.objective == OPTIMUM
