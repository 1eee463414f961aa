"""Journals and state files that are cut, damaged or lost."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tunekit.errors import TunekitError
from tunekit.record.journal import FORMAT, Journal, salvage

REUSING_FIXTURES = [HealthCheck.function_scoped_fixture]


def resume(path, text):
    journal = Journal(path)
    records = list(journal.read()) if path.exists() else []
    journal.open()
    journal.append({"event": "note", "text": text})
    journal.close()
    return [record["text"] for record in records[1:]]


def test_a_cut_at_every_byte_keeps_each_complete_record_through_two_resumes(tmp_path):
    texts = ["plain", 'é "\n}', ""]
    for text in texts:
        resume(tmp_path / "whole", text)
    whole = (tmp_path / "whole").read_bytes()
    for cut in range(len(whole) + 1):
        path = tmp_path / str(cut) / "journal.jsonl"
        path.parent.mkdir()
        path.write_bytes(whole[:cut])
        complete = texts[: max(0, whole[: cut + 1].count(b"\n") - 1)]
        assert resume(path, "one") == complete
        assert resume(path, "two") == [*complete, "one"]
        assert resume(path, "three") == [*complete, "one", "two"]
        if torn := list(path.parent.glob("journal-torn*")):
            assert torn[0].read_bytes() == whole[:cut].rpartition(b"\n")[2]


@settings(suppress_health_check=REUSING_FIXTURES)
@given(data=st.data())
def test_one_changed_byte_is_never_misread_and_costs_one_record(tmp_path_factory, data):
    path = tmp_path_factory.mktemp("journal") / "journal.jsonl"
    texts = ["a", "b", "c", "d"]
    for text in texts:
        resume(path, text)
    whole = bytearray(path.read_bytes())
    place = data.draw(st.integers(0, whole.rindex(b"\n", 0, -1)))
    whole[place] ^= data.draw(st.integers(1, 255))
    path.write_bytes(whole)
    with pytest.raises(TunekitError, match=r"line \d|newer") as refusal:
        list(Journal(path).read())
    if "newer" not in str(refusal.value):
        salvage(path)
        kept = resume(path, "more")
        assert len(kept) >= 3 and kept == [text for text in texts if text in kept]


@settings(suppress_health_check=REUSING_FIXTURES, max_examples=15)
@given(share=st.floats(0, 1))
def test_a_campaign_cut_anywhere_resumes_to_the_same_trials(project, share):
    project.call("run")
    expected, whole = project.trials(), project.journal.read_bytes()
    cut = whole[: int(share * len(whole))]
    project.journal.write_bytes(cut)
    (project.path / "log").write_text("")
    project.call("run")
    project.call("run")
    assert project.trials() == expected
    assert project.journal.read_bytes().startswith(cut.rpartition(b"\n")[0])
    assert len(project.started()) <= 4 - cut.rpartition(b"\n")[0].count(b'"event":"launch"')


@pytest.mark.parametrize("event", ["campaign", "setup", "trial", "launch", "result"])
def test_damage_in_the_middle_is_refused_and_salvaged_without_a_new_run(project, event):
    project.call("run")
    expected, lines = project.trials(), project.journal.read_bytes().splitlines(keepends=True)
    number = next(n for n, line in enumerate(lines) if f'"event":"{event}"'.encode() in line)
    lines[number] = lines[number][:30] + b"\0\xff" + lines[number][32:]
    project.journal.write_bytes(b"".join(lines))
    for command in ("run", "status"):
        message = project.call(command, expect=2).stderr
        assert f"line {number + 1}:" in message and "tunekit salvage" in message
    assert project.journal.read_bytes() == b"".join(lines)
    project.call("salvage")
    project.call("run")
    assert project.trials() == expected
    assert project.started() == [0, 1, 2, 3]


def test_a_deleted_line_or_journal_is_noticed(project):
    project.call("run")
    lines = project.journal.read_bytes().splitlines(keepends=True)
    project.journal.write_bytes(b"".join(lines[:4] + lines[5:]))
    assert "line 5: records are missing" in project.call("run", expect=2).stderr
    project.journal.write_text("not a journal\n")
    assert "line 1" in project.call("run", expect=2).stderr
    project.journal.unlink()
    assert "is missing" in project.call("run", expect=2).stderr
    project.call("run", "--fresh")
    assert len(list(project.folder.glob("archive/*/trials/*"))) == 4


def test_a_newer_format_is_refused(project):
    project.folder.mkdir()
    project.journal.write_text(json.dumps({"format": FORMAT + 1}) + "\n")
    assert "upgrade tunekit" in project.call("run", expect=2).stderr


@pytest.mark.parametrize("harm", ["lost", "empty", "cut", "flipped", "foreign"])
def test_a_bad_state_file_is_rebuilt_exactly(project, harm):
    project.write(algorithm="hill-climb", budget=14).call("run", "--dir", project.path / "whole")
    project.call("run", "--budget", 7)
    state = project.folder / "surrogate.npz"
    with np.load(state, allow_pickle=False) as members:
        assert all(members[name].dtype != object for name in members)
    shutil.copytree(project.folder, project.path / "intact")
    data = state.read_bytes()
    state.unlink()
    if harm != "lost":
        flipped = data[:900] + bytes([data[900] ^ 1]) + data[901:]
        foreign = (project.path / "whole/surrogate.npz").read_bytes()
        state.write_bytes(
            {"empty": b"", "cut": data[:200], "flipped": flipped, "foreign": foreign}[harm]
        )
    project.call("run")
    project.call("run", "--dir", project.path / "intact")
    intact = project.call("export", "--dir", project.path / "intact").stdout
    assert project.call("export").stdout == intact
    assert state.stat().st_size > 200


def test_a_sync_reaches_the_drive_where_the_system_has_a_call_for_that(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr("fcntl.fcntl", lambda descriptor, call: calls.append(call))
    resume(tmp_path / "journal", "text")
    assert calls == [51]
