from types import SimpleNamespace

from calib.running import progress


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
