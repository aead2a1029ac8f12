import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import ThreadpoolController

from calib.inference import threads
from calib.inference.threads import at_once, stop_if_abandoned
from tests.calib.inference.problems import fit, normal_targets, uniform


def test_results_keep_their_order_and_the_callers_handling_of_errors():
    def task(seconds):
        return lambda: (time.sleep(seconds), seconds, np.geterr()["over"])[1:]

    with np.errstate(over="raise"):
        assert at_once(map(task, (0.05, 0, 0.01))) == [
            (0.05, "raise"),
            (0, "raise"),
            (0.01, "raise"),
        ]


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        at_once([lambda: 1, lambda: 1 / 0])


def test_ctrl_c_ends_the_running_task_and_starts_no_other(monkeypatch, request):
    # A shell's background job begins with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    started, ended = [], threading.Event()

    def task():
        started.append(True)
        time.sleep(0.1)
        signal.raise_signal(signal.SIGINT)
        try:
            for _ in range(1000):
                stop_if_abandoned()
                time.sleep(0.01)
        except CancelledError:
            ended.set()

    with ThreadPoolExecutor(1) as pool, monkeypatch.context() as patch:
        patch.setattr(threads, "_threads", lambda _: pool)
        with pytest.raises(KeyboardInterrupt):
            at_once([task, task])
    assert ended.is_set() and len(started) == 1


def test_only_the_caller_lists_the_loaded_libraries(monkeypatch):
    """With threadpoolctl 3.5, a thread that does so while another imports can hang for good."""
    listers, original = set(), ThreadpoolController.__init__

    def listing(controller):
        listers.add(threading.current_thread())
        original(controller)

    monkeypatch.setattr(ThreadpoolController, "__init__", listing)
    with threads._threads.__wrapped__(0) as pool:
        pool.submit(int).result()
    assert listers == {threading.current_thread()}


def noisy_fit():
    def model(x, rng):
        return x + rng.normal(0, 0.1, x.shape)

    return fit(model, uniform(2), normal_targets([0.4, 0.6], 0.05), 60)


def test_a_noisy_fit_is_the_same_on_one_thread_and_on_six(monkeypatch):
    draws = []
    for count in (1, 6):
        with ThreadPoolExecutor(count) as pool:
            monkeypatch.setattr(threads, "_threads", lambda _, pool=pool: pool)
            draws.append(noisy_fit().draws)
    assert np.array_equal(*draws)


@pytest.mark.slow
def test_compiling_ahead_leaves_a_fit_nothing_of_the_network_to_compile():
    subprocess.run([sys.executable, "-m", "tests.calib.inference.test_threads"], check=True)


if __name__ == "__main__":
    from calib.inference.emulators import network, sequence, training

    kernels = network._log_chances, training._take_steps
    sequence.compile_network()
    ahead = [kernel.signatures for kernel in kernels]
    noisy_fit()
    assert all(ahead) and ahead == [kernel.signatures for kernel in kernels]
