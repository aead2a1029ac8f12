from types import SimpleNamespace

from calib.running import fitting_time, progress
from tests.calib.running.helpers import write_campaign


def test_the_time_left_leaves_out_the_wait_for_the_first_simulation(monkeypatch, capsys):
    clock = SimpleNamespace(seconds=0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
    shown = progress.Progress("flu", total=1000, finished=100, shown=True)
    for seconds, finished, failed in ((30, 100, 0), (60, 101, 0), (120, 161, 2)):
        clock.seconds = seconds
        shown.show(finished, failed, workers=2)
    assert capsys.readouterr().err.splitlines() == [
        "flu: 100/1,000 simulations, 00:30 gone, starting (a first run may have to compile)",
        "flu: 101/1,000 simulations, 01:00 gone, ? left",
        "flu: 161/1,000 simulations, 02:00 gone, 13:59 left, 2 failed",
    ]


def test_fitting_is_shown_and_its_observed_pace_is_in_the_time_left(tmp_path, monkeypatch, capsys):
    now = SimpleNamespace(seconds=0)
    for module in (progress, fitting_time):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    # By the formula, 90 s to plan the 900 sets of the search, and 60 s at the end.
    monkeypatch.setattr(fitting_time, "own_seconds", lambda *of: 60 if of[-1] == 1000 else 150)
    clock = fitting_time.FittingClock(write_campaign(tmp_path, simulations=1000), 0)
    shown = progress.Progress("flu", total=1000, finished=0, shown=True)

    def after(seconds, finished):
        now.seconds += seconds
        shown.show(finished, 0, 2, clock.read())
        return capsys.readouterr().err.strip().partition("gone, ")[2]

    clock.planned(100)
    with clock.waiting():
        after(30, 1)
        assert after(99, 100) == "17:20 left"  # 900 runs, 80 s and 60 s
    assert after(30, 100) == "fitting, 16:50 left"
    clock.planned(100)  # three times as slow as the formula says
    with clock.waiting():
        assert after(100, 200) == "19:50 left"  # 800 runs, 210 s and 180 s
    clock.planned(800)
    assert after(30, 1000) == "fitting"
