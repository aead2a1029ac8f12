"""pyabc as its guide to measurement noise sets it up, so that it aims at the exact posterior.

That is a stochastic acceptor with the targets' likelihood, and a temperature that falls to 1.
ScaledPDFNorm, its remedy for low acceptance rates, accepts more and corrects that by weights.
Parameters with log priors are given to it as logs. Its default of 100 particles can be too few to
be right, so a fit that ends with time to spare is followed by a fresh one with twice as many.
"""

import tempfile
from contextlib import suppress

import numpy as np
import pyabc
from scipy import stats

from benchmarks.ordinary.case import is_logged
from benchmarks.time_to_posterior.problems import log_likelihood, run
from benchmarks.time_to_posterior.progress import Checkpoint, cpu_seconds, score
from calib.inference.abc.quiet import quiet_pyabc

GOALS = (RIGHT,) = ("right",)
FIRST_POPULATION = 100


class OutOfTime(Exception):
    """pyabc looks at its own limits only between generations."""


def warm_up(case):
    list(generations(case, FIRST_POPULATION, seed=0, allowance=1))


def checkpoints(case, truth, seed, allowance):
    particles, earlier, coolest = FIRST_POPULATION, 0, np.inf
    while earlier < allowance:
        start = cpu_seconds()
        for runs, seconds, temperature, draws, weights in generations(
            case, particles, seed, allowance - earlier
        ):
            is_right, state = score(draws, weights, truth)
            state += f", {particles} particles at temperature {temperature:.3g}"
            coolest = min(coolest, temperature)
            if is_right or temperature == coolest:  # a fit cut short must not hide a finished one
                yield Checkpoint(RIGHT, is_right, runs, seconds, earlier + seconds, state)
        particles, earlier = 2 * particles, earlier + cpu_seconds() - start


def generations(case, particles, seed, allowance):
    """Each whole one's cost, temperature, draws and weights, read back when the fit is over."""
    names, logged = [prior.name for prior in case.priors], is_logged(case)
    start, stamps, rng = cpu_seconds(), [], np.random.default_rng(seed)
    np.random.seed(seed)

    def model(point):
        if cpu_seconds() - start > allowance:
            raise OutOfTime
        theta = np.array([point[name] for name in names])
        theta[logged] = np.exp(theta[logged])
        outputs = run(case, dict(zip(names, theta, strict=True)), rng)
        stamps.append(cpu_seconds() - start)
        return {"outputs": outputs}

    def kernel(x, **_):
        return log_likelihood(case, x["outputs"])

    with tempfile.TemporaryDirectory() as folder, quiet_pyabc():
        smc = pyabc.ABCSMC(
            model,
            pyabc.Distribution(**{prior.name: random_variable(prior) for prior in case.priors}),
            pyabc.distance.FunctionKernel(kernel, ret_scale=pyabc.distance.SCALE_LOG),
            population_size=particles,
            eps=pyabc.Temperature(),
            acceptor=pyabc.StochasticAcceptor(pyabc.ScaledPDFNorm()),
            sampler=pyabc.SingleCoreSampler(),
        )
        history = smc.new(f"sqlite:///{folder}/pyabc.db", {"outputs": np.array(case.observed)})
        with suppress(OutOfTime):
            smc.run()
        table = history.get_all_populations()
        table["runs"] = table.samples.cumsum()  # from the calibration sample, whose t is -1
        for row in table[table.t >= 0].itertuples():
            draws, weights = history.get_distribution(t=row.t)
            yield row.runs, stamps[row.runs - 1], row.epsilon, draws[names].to_numpy(), weights


def random_variable(prior):
    """A prior on the scale of the truths."""
    match prior.distribution:
        case "uniform":
            return pyabc.RV("uniform", prior.low, prior.high - prior.low)
        case "loguniform":
            return pyabc.RV("uniform", np.log(prior.low), np.log(prior.high / prior.low))
        case "lognormal":
            median, sd_above = np.log(prior.quantile(stats.norm.cdf([0, 1])))
            return pyabc.RV("norm", median, sd_above - median)
        case "beta":
            size = prior.mean * (1 - prior.mean) / prior.sd**2 - 1
            return pyabc.RV("beta", size * prior.mean, size * (1 - prior.mean))
    raise ValueError(f"{prior.name}: add the {prior.distribution} distribution to random_variable")
