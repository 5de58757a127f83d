import threading

from setsweep.cli import terminal


def test_a_stage_that_is_one_long_task_is_not_silent(monkeypatch):
    lines, has_spoken = [], threading.Event()

    def noted(text):
        lines.append(text)
        if text.endswith("so far"):
            has_spoken.set()

    monkeypatch.setattr(terminal, "_SILENT_SECONDS", 0.2)
    monkeypatch.setattr(terminal, "complain", noted)
    with terminal.showing_progress() as progress:
        progress.start("Joining the files", 1)
        assert has_spoken.wait(60)
    assert lines[0] == "Joining the files ..."
    assert lines[1].startswith("Joining the files: ")
