"""The Atlanta model's speed and memory, beside STIsim's speed (`pip install ".[benchmark]"`).

    python benchmarks/atlanta_speed.py

Times are CPU seconds, medians of several runs after a warm-up. Exits with 1 if a limit is broken.
"""

import multiprocessing
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import psutil

from simulator.atlanta import model

MEN, WEEKS = 25_000, 120 * 52
LEAST_SPEED_RATIO, MOST_MEGABYTES, MOST_TENFOLD_COST = 200, 300, 20
MANY_STIS = {"ng_transmission": 0.3, "ng_duration": 45, "ct_transmission": 0.2, "ct_duration": 60}


def cpu_seconds(action, repeats=3):
    times = []
    for seed in range(repeats):
        start = time.process_time()
        action(seed)
        times.append(time.process_time() - start)
    return statistics.median(times)


def our_seconds(params, repeats=3):
    return cpu_seconds(lambda seed: model(params, seed), repeats)


def peak_megabytes():
    """Of a whole fresh process that loads the compiled model and makes one full run."""
    model({}, 1)
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        with open("/proc/self/status") as status:
            return next(int(line.split()[1]) for line in status if "VmHWM" in line) / 1024
    memory = psutil.Process().memory_info()
    return getattr(memory, "peak_wset", memory.rss) / 2**20


def stisim_agent_weeks_a_second(years=2):
    """HIV, gonorrhea and chlamydia on its MSM network, all men, every module on a weekly step."""
    warnings.simplefilter("ignore", RuntimeWarning)  # its results for women divide by zero
    import starsim as ss
    import stisim as sti

    step = {"dt": ss.weeks(1)}
    people = ss.People(MEN)
    people.female.default.set(p=0)
    diseases = [
        disease(init_prev=0.1, beta_m2m=beta, **step)
        for disease, beta in ((sti.HIV, 0.01), (sti.Gonorrhea, 0.2), (sti.Chlamydia, 0.1))
    ]
    network = sti.AgeMatchedMSM(p_msm=ss.bernoulli(p=1), **step)
    sim = ss.Sim(
        people=people,
        diseases=diseases,
        networks=network,
        start=2000,
        dur=ss.years(3 * years + 1),
        verbose=0,
        **step,
    )
    sim.init()
    if any(module.t.npts != sim.t.npts for module in sim.modules):
        raise RuntimeError("a STIsim module is not on the weekly step")

    def run_weeks(weeks):
        for _ in range(weeks):
            sim.run_one_step()

    run_weeks(26)
    seconds = cpu_seconds(lambda _: run_weeks(52 * years))
    print(f"STIsim {sti.__version__}: {len(sim.networks[0]):,} partnerships at the end")
    return MEN * 52 * years / seconds


def main():
    model({"population": 1000, "years": 2}, 0)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        megabytes = pool.submit(peak_megabytes).result()
    quick = {"population": 10_000, "years": 60}
    print(f"10,000 men, 60 years: {our_seconds(quick):.2f} s")
    print(f"the same with very many STIs: {our_seconds(quick | MANY_STIS):.2f} s")
    _, state = model.advance({}, 0)
    with_prep = cpu_seconds(
        lambda seed: model.advance({"years": 10, "prep_start": 0.3}, seed, state)
    )
    print(f"ten more years with PrEP, restoring and saving included: {with_prep:.2f} s")
    # A shared machine's speed drifts, so the long run is set between short ones.
    before = our_seconds({}, repeats=5)
    large = our_seconds({"population": 10 * MEN}, repeats=1)
    full = (before + our_seconds({}, repeats=5)) / 2
    tenfold = large / full
    ours, theirs = MEN * WEEKS / full, stisim_agent_weeks_a_second()
    print(f"25,000 men, 120 years: {full:.2f} s, {ours / 1e6:.0f} million agent-weeks a second")
    print(f"STIsim: {theirs / 1e6:.2f} million agent-weeks a second")
    print(f"speed ratio: {ours / theirs:.0f} (at least {LEAST_SPEED_RATIO})")
    print(f"peak memory: {megabytes:.0f} MB (under {MOST_MEGABYTES})")
    print(f"ten times the men: {tenfold:.1f} times the time (at most {MOST_TENFOLD_COST})")
    passed = ours / theirs >= LEAST_SPEED_RATIO and megabytes < MOST_MEGABYTES
    return int(not (passed and tenfold <= MOST_TENFOLD_COST))


if __name__ == "__main__":
    sys.exit(main())
