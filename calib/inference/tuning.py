"""The numbers that steer inference, with their reasons. None is a setting of a campaign.

The sizes that numba compiles into the network are beside its kernels, in emulators/network.py,
because numba's cache would not notice a change here.
"""

from typing import NamedTuple

# The budget, in parameter sets

MINIMUM_SETS = 20
BATCHES = 10  # by default: enough steps for a search to close in, each large enough to learn from
LEAST_DEFAULT_BATCH = 50
CHECK_SHARE = 0.1  # kept back, to be run at posterior draws
CHECK_SETS = (30, 1000)  # fewer cannot test an interval's coverage, and more add nothing
REPEATED_SHARE = 0.25  # of check runs, which repeat a draw to measure the model's noise
# The next batch is planned once this share of the current one is in, so that workers have the
# rest to do meanwhile. It is the first sets by number, not the fastest, so runs repeat exactly.
AWAITED_SHARE = 0.8
# Of a large batch fewer are awaited, so that the rest lasts as long as its slowest runs do.
AWAITED_SETS, LEAST_AWAITED_SHARE = 200, 0.4
LEAST_SUCCESSES = 10  # with fewer, nothing can be learned, and the prior is sampled again
LEAST_CLOSEST_RUNS = 20  # shown in place of a posterior, if a tenth of the runs is fewer

# ABC-SMC

QUANTILE = 0.5  # of a population's distances, which is the next tolerance; pyabc's default
BELOW_TIES = 1 - 1e-9  # or it would stay for good at the distance of epidemics that die out
LAST_QUANTILE = (0.1, 0.9)  # the range within which the budget sets it for a last generation
LAST_MARGIN = 1.4  # on its expected cost, since one that is cut short gives nothing
SIGNAL_NEIGHBOURS, MOST_SIGNAL_RUNS = 3, 2000  # enough to tell a target's signal from its noise
LEAST_SIGNAL_SHARE = 0.1  # so no target counts under a third: its noise may itself be informative
CLASSIC_LAST = (180, 500)  # particles: enough for LEAST_PARTICLES, and each takes milliseconds
CLASSIC_LAST_SHARE = 0.01  # of the budget, within those limits
CLASSIC_SMALL_BUDGET = 2000  # under this, trust is out of reach, and fewer particles get closer
CLASSIC_USUAL_SHARE = 0.3  # of the last population: smaller ones get there in fewer runs
CLASSIC_LEAST_USUAL = 25  # if the last is as large: fewer lose their way
CLASSIC_LEAST_BATCH_SHARE = 0.02  # of batch_size: runs after the last acceptance are wasted
EVEN_WEIGHT_SHARE = 0.2  # in the kernels alone, which a few heavy particles would otherwise shrink
LOCAL_FRACTION = 0.25  # of a population, which gives a particle's covariance; pyabc's default
NEIGHBOURS_PER_PARAMETER = 5  # with fewer, a local covariance is too thin in some direction
GUIDED_POPULATION_SHARE = 0.5  # of a batch, so that one batch is enough while the search closes in
GUIDED_MOST_PARTICLES = 250

# Guided proposals

# Shares of each batch. The wide ones find what the emulator has wrongly ruled out.
POSTERIOR_SHARE, FLATTENED_SHARE, PRIOR_SHARE = 0.7, 0.25, 0.05
FLATTENING_POWER = 0.3  # of the likelihood, which about doubles an informed sd
LEAST_RECENT_RUNS = 40  # to judge how near the search has come
NEAR_SHARE = 2 / 3  # of recent runs, the closest: the wide shares drop out
REACH_QUANTILE, REACH_SDS = 0.1, 3  # an error is widened only if 90% of near runs miss by 3 of it
BARE_TOLERANCE = 0.02  # of the near runs' miss, so that it shrinks as the search closes in
LEAST_BARE_TOLERANCE = 1e-4  # of the spread under the prior: the networks have single precision
ENOUGH_PARTICLES = 400  # with this many effective, real runs are the posterior

# The emulator


class Effort(NamedTuple):
    members: int  # networks for each target
    epochs: int


PROPOSING = Effort(members=1, epochs=60)  # a mistake here costs runs, and the runs correct it
REFINING = Effort(members=3, epochs=150)  # a mistake here is in the answer
STEPS_PER_EPOCH = (15, 100)  # few runs need more passes, and many need fewer
WIDEST_SCALE = 8  # near spreads. On their own scale a thin ridge would look like a cliff
LINEAR_RANGE = 4.0  # beyond this many spreads, inputs and outputs are compressed
BLUR_OF_TOLERANCE, BLUR_OF_MISS = 0.1, 0.02  # detail that needs no resolving
# A component rarer than this is more likely an artefact than something the runs have shown. Left
# in, it would spread a little likelihood over a prior that may be a million times the posterior.
RARE_COMPONENT = 2e-3

# Sampling an emulator's posterior

PROPOSAL_DRAWS, PROPOSAL_DRAWS_PER_PARAMETER = 2000, 100  # enough to fit a mixture to
FINAL_DRAWS, FINAL_NUMBERS = (4000, 10_000), 100_000  # fewer draws where each costs more
START_PRIOR_SHARE = 0.3  # the rest is the last proposal, which knows where a narrow posterior lies
MOST_TEMPERED_PARTICLES = 3000
MOST_STAGES = 40
MOVES_PER_STAGE = 4  # of each kind
PROPOSAL_MOVES, FINAL_MOVES = 3, 14  # in the first round, once the posterior is reached
MOST_ROUNDS = 6  # of moves, each twice as long as the last
FINAL_TRAVEL = 0.5  # 1 minus the correlation of final draws with where a round began
MOST_STRAYS = 0.05  # more than this are left for real runs to judge
JUMP_SHARE = 0.25  # of moves, which propose afresh from the whole guide, to pass between modes
AIMED_ACCEPTANCE = 0.4

# The checks

FALSE_ALARM = 1e-3  # for each test, in a sound campaign
LEAST_PARTICLES = 100  # effective ones, which give a mean to a tenth of an sd
LEAST_RUNS, LEAST_RUNS_PER_PARAMETER = 80, 20
WIDEST_RATIO = 1.5  # of an sd to the most that a true posterior gives
LOOSEST_BARE_VALUE = 0.1  # of the output's spread under the prior
LOOSEST_TOLERANCE = 0.5  # of the error and noise together, which then widens an sd by 12%
LEAST_COVERAGE = 0.8  # of the emulator's 90% intervals
LARGEST_BIAS = 0.4  # of the emulator, in its own sds
LEAST_CHECKING_PARTICLES = 20  # effective ones, for an ABC population's mean and sd to be tested
LARGEST_SHIFT = 0.5  # of a refined mean from the population's, in sds, beyond blur and chance
BLUR_SDS = 3  # how far a tolerance may move a mean, in sds of the width that it adds
KEPT_PRIOR = 0.12  # a distribution function within this of the prior's has learned little
