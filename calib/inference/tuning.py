"""The numbers that steer inference, with their reasons. None is a setting of a campaign.

The sizes that numba compiles into the network are beside its kernels, in emulators/,
because numba's cache would not notice a change here.
"""

from typing import NamedTuple

# The budget, in parameter sets

MINIMUM_SETS = 20
BATCHES = 10  # by default: enough steps for a search to close in, each large enough to learn from
LEAST_DEFAULT_BATCH = 25
CHECK_SHARE = 0.1  # kept back, to be run at posterior draws
CHECK_SETS = (30, 1000)  # fewer cannot test an interval's coverage, and more add nothing
LEAST_SETS_TO_CHECK = 60  # with a smaller budget, reused runs check the posterior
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

# Each power of the likelihood, with its share of a batch: 0.3 about doubles an informed sd. Wide
# proposals find what the emulator has wrongly ruled out. Amid noise they also show effects best.
EXACT_PROPOSAL = {1.0: 0.7, 0.3: 0.25}
NOISY_PROPOSAL = {1.0: 0.25, 0.25: 0.3, 0.08: 0.4}
MEAN_PROPOSAL = {1.0: 0.1, 0.1: 0.45, 0.025: 0.4}  # whose posterior is narrow beside the noise
PRIOR_SHARE = 0.05
# Once a surface's doubt of its posterior is this slight, in squared errors, a share of each batch
# scouts for other modes. A place with less than the second doubt loses log-likelihood by the push.
SURE_DOUBT, SCOUTED_DOUBT = 0.5, 3.0
SCOUTING_SHARE, SCOUTING_PUSH = 0.3, 20
FRESH_PRIOR_SHARE = 0.25  # of a first batch that runs from elsewhere have guided, perhaps astray
SETS_PER_REPEAT, MOST_REPEATS = 40, 3  # in a batch, until the model has shown some noise
NEGLIGIBLE_NOISE = 0.05  # between repeats, in errors, over all targets together
LEAST_RECENT_RUNS = 40  # to judge how near the search has come
NEAR_SHARE = 2 / 3  # of recent runs, the closest: the wide shares drop out
REACH_SDS = 20  # an error is widened only if every near run misses by so many of it
BARE_TOLERANCE = 0.02  # of the near runs' miss, so that it shrinks as the search closes in
LEAST_BARE_TOLERANCE = 1e-4  # of the spread under the prior
# With this many effective, real runs are the posterior. Fewer would show widths that are not there.
ENOUGH_PARTICLES, ENOUGH_PER_PARAMETER = 400, 50

# The emulators


class Effort(NamedTuple):
    daring: float  # multiplies the doubt that a surface may have of a place, without ruling it out
    runs: int  # the latest, which are all that is learned from
    centres: int  # of a surface's basis
    kernel_runs: int  # from which its kernel is learned, at a cost that grows as their cube
    kernel_steps: int
    values: int  # runs times targets, for a network
    examples: int  # of those, which it trains on
    passes: int  # over them
    steps: tuple[int, int]  # few examples need more passes, and many need fewer
    trials: int = 0  # on unseen runs


# While proposing, the runs will correct a mistake. Testing has half of the runs.
PROPOSING = Effort(10, 3000, 250, 150, 25, 200_000, 60_000, 10, (600, 1500), 80)
TESTING = Effort(1, 5000, 300, 200, 40, 1_000_000, 200_000, 40, (2500, 6000), 250)
REFINING = Effort(1, 10_000, 500, 300, 60, 2_000_000, 300_000, 50, (5000, 18_000))

MOST_PASSES, LEAST_STEPS = 500, 500  # which spare the smallest campaigns some of those steps

# Beyond this many spreads, inputs and outputs are compressed.
SURFACE_RANGE, NETWORK_RANGE = 30.0, 3.0

# The surface. Pairs are for a model without noise, and for one with it.

LOG_FLOOR = 0.1  # of a target's error: smaller outputs are not told apart
MEAN_LOG_FLOOR = 0.25  # of a usual output, or one run would swamp a mean that is near 0
LONGEST_TANGENT = 100.0  # in logs, beyond a run's own level, so that an infinite output is finite
CLEAR_GAIN = 2.0  # standard errors, for a mean's plain scale, which fails worse if it is wrong
# Beyond the nearest share of runs, precision falls by this power of the squared distance. So the
# surface need not bend to a wild run, far from the targets.
EXACT_FADING, NOISY_FADING = (0.3, 2.0), (0.65, 1.0)
SPARE_COMPONENTS = (40, 4)  # of the outputs, beyond two for each parameter
TELLING_COMPONENT = (0.1, 0.5)  # its size in errors, if it is to teach the kernel
KERNEL_COMPONENTS = 10  # the most that do
KERNEL_PRIOR = (1.0, 0.5, 10.0, 1.0)  # precisions of its bends, log stretches, turns and slope
MOST_TURNED_PARAMETERS = 12  # with more, a kernel only stretches each
CROWDED = 2.7  # times the runs for a kernel and the centres, with MANY_PARAMETERS
MOST_NOISE_FACTORS, NOISE_LAGS = 30, 4
NOISE_VALUES = 100_000  # with fewer residuals, each is given its error several times
HOPELESS = 100.0  # the best run's summed squared residuals, beyond 3 a target
LIKENESS = (0.5, 2.0)  # the multiples of hints that are tried: a smaller one would help by luck
MOST_DOUBT = 5.0  # in squared errors, beyond thrice the usual

# The networks


class Temper(NamedTuple):
    learning_rate: float
    grace: float  # the share of training before inputs begin to be pruned
    shaping: float = 10.0  # the most prior variance of the weights that change the noise's shape


# A long series needs the first, or its faint signal is overfitted. A thin shape needs the second,
# or the inputs that draw it are pruned before they are understood.
CAUTIOUS, BOLD = Temper(0.003, 0.0), Temper(0.012, 0.3)
PLAIN = Temper(0.003, 0.0, 1e-4)  # noise of one shape, whose tails take fewest runs to learn
PATIENT = Temper(0.002, 0.5, 1e-4)  # for effects on a series' persistence, which are learned late
WEIGHT_NOISE = 0.25  # of the variational sd; more of it underfits
WEIGHT_PRECISION = 4.0  # of the prior, where that is not learned
PARAMETER_GAIN = 0.7  # so that a network starts out smoother in parameters than in data
MOST_MEASUREMENTS = 32  # of one run, each with errors of its own
MOST_HEADS = 32  # one for each target, or else for each series
LONG_SERIES = 8  # times, which share a head
NEIGHBOURS = 6  # earlier targets that a network sees one by one
RANK_SHARE = 0.5  # of the scale for counts
LEAST_FAILURES = 5  # beyond the last success, to show that the model always fails there
EDGE_WORTH = 30  # times that each run counts, in looking for a clean edge to where it works
EDGE_NETWORKS = 3  # one alone can leave 6% of the draws where the model always fails

# Weighing the designs

LEAST_CONTEST_RUNS = 40  # with fewer, there is only the surface
PROPOSING_DESIGNS = 3
MANY_TARGETS = 100  # beyond which only the best design proposes, and none is trained twice
RIVALS = 24  # parameter sets, beside the true one, in a trial
LEAST_TRIALS, TARGETS_IN_A_TRIAL = 20, 80  # with more targets than that, there are fewer trials
WIDEST_GAP = 200.0  # in log-likelihood: one blunder may count for no more
EVENNESS = 3.0  # the pull to even weights, in log score
LEAST_WEIGHT, MOST_WEIGHT = 0.08, 0.35

# Sampling an emulator's posterior

PROPOSAL_DRAWS, PROPOSAL_DRAWS_PER_PARAMETER = 1500, 20  # enough to fit a mixture to
FINAL_DRAWS, FINAL_NUMBERS = (4000, 10_000), 200_000  # fewer draws where each costs more
# Of the prior, the last proposal and a fresh guess. With many parameters, little else is of use.
START_SHARES = (0.2, 0.45, 0.35), (0.02, 0.08, 0.9)
MANY_PARAMETERS, LINEARISING_STEPS = 30, 8
MOST_PARTICLES = 2000
PREDICTED_NUMBERS = 1_000_000  # the most emulated outputs that a posterior keeps
MOST_STAGES = 40
# Travel is 1 minus the correlation of particles with where they were. Moves stop once it is enough.
# Pairs are for a proposal, and for an answer, which must not lose the thin ends of a ridge.
STAGE_MOVES, STAGE_TRAVEL = 6, (0.35, 0.7)
GOOD_PACE = 0.35  # travel in one move, at which no other coordinates are tried
# Once the posterior is reached. Where many clouds are kept, more moves keep them from being alike.
ROUND_MOVES, MOST_ROUND_MOVES = (6, 20), 200
ROUND_TRAVEL = (0.7, 0.97)
LEAST_TRAVEL = 0.5  # in a round, or the next is twice as long
FINAL_ROUNDS, MOST_MOVES = 12, 800  # rounds beyond those that give the draws; and moves in all
MOST_SETTLED_PARAMETERS = 100  # with more, each move costs more, and so fewer are made
DRIFT_SDS = 4.0
BENDING_AXES = (8, 8, 3)  # the longest, of which a ridge's terms of degree 1, 2 and 3 are made
MOST_STRAYS = 0.05  # more than this are left for real runs to judge
MOST_LOST, LOST_SDS = 0.02, 8.0  # of an answer's draws: those that fit worst, if so far out
JUMP_SHARE = 0.25  # of moves, which propose afresh from the whole guide, to pass between modes
AIMED_ACCEPTANCE = 0.4

# The checks

FALSE_ALARM = 1e-3  # for each test, in a sound campaign
LEAST_PARTICLES = 100  # effective ones, which give a mean to a tenth of an sd
# With fewer, the other checks have no power. Pairs are for a model without noise, and with it.
LEAST_RUNS, LEAST_RUNS_PER_PARAMETER = (60, 80), (10, 15)
# These were set on the tuning half of benchmarks/ordinary; docs/accuracy.md has the other.
HARMLESS_LIKELIHOOD_ERROR, MOST_LIKELIHOOD_ERROR = 0.2, 1.5
MOST_EXACT_SHIFT = 0.6  # of a surface that had fewer runs, and so errs more than the answer
MOST_SHIFT, MOST_DISTORTION = 0.31, 0.46
BLIND_RUNS = 100  # emulators of few runs miss alike, and at so few that alone uses up those limits
# Data that so few runs resemble are fitted by guesswork, and only this share of those limits holds.
SURPRISING, STEADY_IF_SURPRISING = 0.01, 0.6
MOST_MEAN_SHIFT = 0.25  # where means are fitted: the standard error of a posterior mean, in sds
MEAN_SPLITS = (2, 4, 8, 16, 32)  # further ways to halve the runs, which give that error to 30%
# Reused runs cover a posterior if so many are effective, and so little of it lies beyond them all.
LEAST_COVERING_RUNS, MOST_BEYOND_RUNS, MOST_STAND_INS = 10, 0.2, 100
TWO_KINDS = 0.85  # of the noise's variance, between two groups of runs; a normal's halves have 0.64
LEAST_PERSISTING = 8  # times in a series, to tell that its misses run together
RULED_OUT = 10.0  # a change in log-likelihood, or in log density
STABILITY_DRAWS = 2000
CLOSING_IN = 0.7  # of the earlier runs' least distance: a search that gets nearer is not over
LEAST_SCATTERED = 6  # targets in a series, to tell their scatter from a misfit
LEAST_ROUGHNESS = 0.5  # of misses that have no pattern: 1 minus their correlation with the next
WIDEST_RATIO = 1.5  # of an sd to the most that a true posterior gives
LOOSEST_BARE_VALUE = 0.1  # of the output's spread under the prior
LOOSEST_TOLERANCE = 0.5  # of the error and noise together, which then widens an sd by 12%
LEAST_COVERAGE = 0.8  # of the emulator's 90% intervals
LEAST_CHECKING_PARTICLES = 20  # effective ones, for an ABC population's mean and sd to be tested
LARGEST_SHIFT = 0.5  # of a refined mean from the population's, in sds, beyond blur and chance
BLUR_SDS = 3  # how far a tolerance may move a mean, in sds of the width that it adds
KEPT_PRIOR = 0.12  # a distribution function within this of the prior's has learned little
