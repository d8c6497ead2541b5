"""What could be imported, called or typed in release 0.1.0 still can, and means the same."""

import pytest

from tests.released.cases import FOLDER, find, flags, parameters, paths_in_manual, recorded

SIGNATURES = recorded("signatures.json")


@pytest.mark.parametrize("path", SIGNATURES)
def test_a_name_resolves_and_binds_its_arguments_as_it_did(path):
    found = find(path)
    if SIGNATURES[path] is None:
        return
    old, new = [p for p in SIGNATURES[path] if not p[1].startswith("VAR_")], parameters(found)
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in now and (kind == "PASSED_ON" or path == "inspect_contacts"):
            assert new[-1][1] == "VAR_KEYWORD", name
            continue
        assert name in now
        if kind == "POSITIONAL_OR_KEYWORD":
            assert now[name][:2] == (place, kind), name
        assert default is None or now[name][2] == default, name
    required = {name for name, kind, default in new if default is None and not kind.startswith("VAR_")}
    assert required <= {name for name, kind, default in old if default is None and kind != "PASSED_ON"}


@pytest.mark.parametrize("command", recorded("flags.json"))
def test_a_command_keeps_its_flags_and_their_defaults(command):
    old, new = recorded("flags.json")[command], flags()[command]
    assert {flag: new.get(flag) for flag in old} == old


def test_every_path_in_the_manual_of_today_resolves():
    paths = paths_in_manual(FOLDER.parents[1])
    assert "posterior.diagnosis.Diagnosis" in paths
    assert None not in map(find, paths)
