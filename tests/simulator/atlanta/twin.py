"""A plain twin of the Atlanta model: a draw for every man in every week, and every act played out.

It shares the parameter table with the fast model and nothing else: no calendars, pools, thinning
or formulas for viral load. Steps run in the authors' order, and PrEP indications come from the
very acts that transmit.
"""

import numpy as np
from scipy.special import expit

from simulator.atlanta.parameters import PARAMETERS
from simulator.core.parameter import with_defaults

RACES = ("black", "hispanic", "white")
AGES = (15, 25, 35, 45, 55)
STIS = ("ng", "ct")
SITES = ("urethral", "rectal")
STATUS = ("negative", "positive")
KINDS = ("main", "casual", "one_time")
INSERTIVE, RECEPTIVE, VERSATILE = range(3)
LONG_AGO = -1e6

# A man's attributes, as they are when he arrives. STIs are by [site, pathogen].
NEW_MAN = {
    **dict.fromkeys(("race", "role", "quintile", "adherence", "age", "untreated", "programme"), 0),
    **dict.fromkeys(("circumcised", "hiv", "diagnosed", "on_art", "ever_treated", "aids"), False),
    **dict.fromkeys(("linked", "on_prep"), False),
    **dict.fromkeys(("infected_at", "diagnosed_at", "negative_at", "tested_at"), LONG_AGO),
    **dict.fromkeys(("prep_screened_at", "indicated_at", "assessed_at", "sex_at"), LONG_AGO),
    **dict.fromkeys(("quotient", "load"), 0.0),
    **dict.fromkeys(("sti", "symptoms", "found", "treated"), np.zeros((2, 2), bool)),
    **dict.fromkeys(("sti_since", "sti_until"), np.zeros((2, 2))),
    "partings": np.full(2, LONG_AGO),
}


class Twin:
    def __init__(self, params, seed):
        self.p = with_defaults(PARAMETERS, params)
        self.rng = np.random.default_rng(seed)
        self.week, self.n = 0, 0
        self.pairs = np.zeros((0, 4), int)  # two men, kind, week begun
        self.totals = {}
        self.prep_week = 1 + self.p["prep_start_year"] * 52 if self.p["prep_start"] else np.inf
        for name, value in NEW_MAN.items():
            setattr(self, name, np.asarray(value)[None][:0])

    def by(self, name, levels):
        return np.array([self.p[f"{name}_{level}"] for level in levels])

    def draw(self, probability, shape=None):
        return self.rng.random(np.shape(probability) if shape is None else shape) < probability

    def count(self, name, number):
        self.totals[name] = self.totals.get(name, 0) + number

    def run(self):
        self.populate()
        for _ in range(round(self.p["years"] * 52)):
            self.week += 1
            self.age_and_replace()
            self.test_for_hiv()
            self.treat_hiv()
            self.update_viral_load()
            self.renew_partnerships()
            contacts = self.new_pairs(2)
            self.part(contacts[:, :2], self.week)
            pairs = np.concatenate([self.pairs, contacts])
            acts = self.have_sex(pairs)
            self.provide_prep(pairs, *acts)
            self.transmit_hiv(*acts[1:])
            self.transmit_stis(*acts[1:])
            self.screen()
            self.clear_and_treat()
            self.count("hiv_person_years", (~self.hiv).sum() / 52)
            self.count("prep_person_years", self.on_prep.sum() / 52)
            self.count("art_person_years", self.on_art.sum() / 52)
        return self.totals | self.final_levels()

    def populate(self):
        p, n = self.p, int(self.p["population"])
        self.arrive(self.rng.integers(2600, size=n))
        for self.week in range(-207, 1):
            self.renew_partnerships()
        self.pairs[:, 3] = 0
        self.sex_at = np.where(self.degree(0) + self.degree(1), 0, self.partings[:, 0])
        self.tested_at[:] = -self.rng.integers(52, size=n)
        self.hiv = self.draw(self.by("initial_hiv", RACES)[self.race])
        self.diagnosed, self.diagnosed_at[:] = self.hiv.copy(), 0
        shortest = int(p["acute_rise_weeks"] + p["acute_fall_weeks"]) + 1
        longest = np.maximum(np.minimum(self.age, p["aids_onset_never_treated"]), shortest + 1)
        self.untreated = self.rng.integers(shortest, longest) * self.hiv
        self.infected_at, self.load = -1.0 * self.untreated, self.hiv * p["load_set_point"]
        for site, unexposed in enumerate((RECEPTIVE, INSERTIVE)):
            for bug, name in enumerate(STIS):
                men = np.flatnonzero((self.role != unexposed) & ~self.sti[:, :, bug].any(axis=1))
                cases = round(p[f"initial_{name}_{SITES[site]}"] * n)
                self.infect(self.rng.permutation(men)[:cases], site, bug)

    def arrive(self, ages):
        new, rng = len(ages), self.rng
        men = {name: np.repeat([value], new, axis=0) for name, value in NEW_MAN.items()}
        men["age"], men["quintile"] = ages, rng.integers(5, size=new)
        men["race"] = rng.choice(3, new, p=self.by("share", RACES))
        men["role"] = rng.choice(
            3, new, p=self.by("share", ("insertive", "receptive", "versatile"))
        )
        men["adherence"] = rng.choice(3, new, p=self.by("prep_share", ("low", "medium", "high")))
        men["circumcised"] = self.draw(self.by("circumcised", RACES)[men["race"]])
        men["quotient"] = rng.random(new)
        for name, values in men.items():
            setattr(self, name, np.concatenate([getattr(self, name), values]))
        self.n += new

    def age_and_replace(self):
        self.age += 1
        yearly = np.array([[*self.by(f"mortality_{r}", range(15, 65, 5)), 1] for r in RACES])
        leaves = self.draw((1 - (1 - yearly) ** (1 / 52))[self.race, self.age // 260])
        of_aids = self.draw(self.aids * self.p["aids_mortality"])
        leaves |= of_aids
        self.count("deaths", (leaves & (self.age < 2600)).sum())
        self.count("aids_deaths", (of_aids & (self.age < 2600)).sum())
        self.end_pairs(leaves[self.pairs[:, :2]].any(axis=1))
        self.pairs[:, :2] = (np.cumsum(~leaves) - 1)[self.pairs[:, :2]]
        for name in NEW_MAN:
            setattr(self, name, getattr(self, name).compress(~leaves, axis=0))
        self.n -= leaves.sum()
        arrivals = self.rng.poisson(self.p["arrival_rate"] * self.p["population"])
        self.arrive(np.zeros(arrivals, int))

    def test_for_hiv(self):
        by_chance = self.draw(self.by("test_rate", RACES)[self.race])
        by_schedule = self.week - self.negative_at >= self.p["prep_hiv_test_interval"]
        tested = ~self.diagnosed & np.where(self.on_prep, by_schedule, by_chance)
        positive = tested & self.hiv & (self.week - self.infected_at >= self.p["test_window"])
        self.diagnosed |= positive
        self.diagnosed_at[positive] = self.negative_at[tested & ~positive] = self.week
        self.count("hiv_tests", tested.sum())

    def treat_hiv(self):
        p, race = self.p, self.race
        start, halt, restart = (
            self.by(f"art_{x}", RACES)[race] for x in ("start", "halt", "restart")
        )
        begins = self.diagnosed & ~self.ever_treated & self.draw(start)
        halts = self.on_art & self.draw(halt * p["art_halt_multiplier"])
        resumes = self.ever_treated & ~self.on_art & self.draw(restart)
        self.linked |= begins & (self.week - self.diagnosed_at <= 4)
        self.on_art ^= begins | halts | resumes
        self.ever_treated |= begins
        off_art = self.hiv & ~self.on_art
        self.untreated += off_art
        limit = np.where(
            self.ever_treated, *self.by("aids_onset", ("ever_treated", "never_treated"))
        )
        self.aids |= off_art & (self.untreated >= limit)

    def update_viral_load(self):
        p, load, set_point = self.p, self.load, self.p["load_set_point"]
        turns = [0, p["acute_rise_weeks"], p["acute_rise_weeks"] + p["acute_fall_weeks"]]
        natural = np.interp(
            self.week - self.infected_at, turns, [0, p["load_acute_peak"], set_point]
        )
        rebound = np.minimum(load + p["load_rise_off_art"], set_point)
        in_aids = np.where(load < set_point, rebound, load + p["load_rise_in_aids"])
        self.load = np.select(
            [self.on_art, self.aids & self.ever_treated, self.aids, self.ever_treated],
            [
                np.maximum(load - p["load_fall_on_art"], p["load_on_art"]),
                np.minimum(in_aids, p["load_aids_peak"]),
                in_aids,
                rebound,
            ],
            natural,
        )

    def degree(self, kind):
        return np.bincount(self.pairs[self.pairs[:, 2] == kind, :2].ravel(), minlength=self.n)

    def part(self, men, week):
        men, times = np.unique(men, return_counts=True)
        self.partings[men, 1] = np.where(times > 1, week, self.partings[men, 0])
        self.partings[men, 0] = week

    def end_pairs(self, ending):
        self.part(self.pairs[ending, :2], self.week - 1)
        self.pairs = self.pairs[~ending]

    def renew_partnerships(self):
        one, two = (self.age[self.pairs[:, :2]] // 520).T
        durations = np.array([self.by(f"{kind}_duration", (*AGES, "mixed")) for kind in KINDS[:2]])
        duration = durations[self.pairs[:, 2], np.where(one == two, one, 5)]
        self.end_pairs(~self.draw((1 - 1 / duration) / (1 - self.p["departure_allowance"]) ** 2))
        for kind, most in enumerate((2, 3)):
            degree = self.degree(kind)
            for pair in self.new_pairs(kind):
                same = (self.pairs[:, 0] == pair[0]) & (self.pairs[:, 1] == pair[1])
                if degree[pair[:2]].max() < most and kind not in self.pairs[same, 2]:
                    self.pairs = np.concatenate([self.pairs, [pair]])
                    degree[pair[:2]] += 1

    def new_pairs(self, kind):
        """Propose men by their activity, and accept pairs by their likeness."""
        name, main, casual = f"{KINDS[kind]}_weight", self.degree(0), self.degree(1)
        group = self.age // 520
        activity = self.by(f"{name}_race", RACES)[self.race] * self.by(f"{name}_age", AGES)[group]
        if kind == 0:
            activity *= self.by(f"{name}_casual_degree", range(4))[casual]
            activity *= np.array([1, self.p[f"{name}_concurrency"], 0])[main]
        elif kind == 1:
            activity *= self.by(f"{name}_main_degree", range(3))[main]
            activity *= np.array([1, self.p[f"{name}_concurrency"], 1, 0])[casual]
        else:
            activity *= self.by(f"{name}_risk", range(1, 6))[self.quintile]
            activity *= self.by(f"{name}_total_degree", range(4))[np.minimum(main + casual, 3)]
        same_race, same_age = self.p[f"{name}_same_race"], self.by(f"{name}_same_age", AGES)
        most = max(same_race, 1) * max(*same_age, 1)
        tries = self.rng.poisson(self.p[f"{name}_mean"] * most * activity.sum() ** 2 / self.n / 2)
        one, two = np.sort(self.rng.choice(self.n, (2, tries), p=activity / activity.sum()), axis=0)
        likeness = np.where(self.race[one] == self.race[two], same_race, 1)
        likeness = likeness * np.where(group[one] == group[two], same_age[group[one]], 1)
        compatible = (self.role[one] != self.role[two]) | (self.role[one] == VERSATILE)
        pairs = np.column_stack([one, two, np.full(tries, kind), np.full(tries, self.week)])
        return pairs[self.draw(likeness / most) & compatible & (one != two)]

    def predict(self, name, ego, alter, pairs):
        weeks, casual = self.week - pairs[:, 3], pairs[:, 2] == 1
        age = 30 + (self.age[ego] + self.age[alter]) / 52
        terms = {
            "intercept": 1,
            "city": 1,
            "duration": weeks,
            "duration_squared": weeks**2,
            "casual": casual,
            "casual_duration": casual * weeks,
            "age": age,
            "age_squared": age**2,
            "both_diagnosed": self.diagnosed[ego] & self.diagnosed[alter],
            "prep": self.on_prep[ego] | self.on_prep[alter],
        }
        by_races = [
            [self.p.get(f"{name}_{one}_{two if one == two else 'other'}", 0) for two in RACES]
            for one in RACES
        ]
        total = sum(self.p.get(f"{name}_{term}", 0) * value for term, value in terms.items())
        return total + np.array(by_races)[self.race[ego], self.race[alter]]

    def have_sex(self, pairs):
        """A row for each act: its pair, the insertive man, the receptive man, and the condom."""
        one, two, once = pairs[:, 0], pairs[:, 1], pairs[:, 2] == 2
        elder = np.where(self.age[one] >= self.age[two], one, two)
        rate = np.exp(self.predict("acts", elder, one + two - elder, pairs)) / 52
        acts = np.where(once, 1, self.rng.poisson(rate * self.p["acts_scale"]))
        too_ill = self.aids & (self.load >= self.p["load_stopping_acts"])
        acts[too_ill[one] | too_ill[two]] = 0
        self.sex_at[pairs[~(too_ill[one] | too_ill[two]), :2]] = self.week
        ego = np.where(self.hiv[one] == self.hiv[two], elder, np.where(self.hiv[one], one, two))
        lasting, single = (
            self.predict(name, ego, one + two - ego, pairs)
            for name in ("condom", "one_time_condom")
        )
        condom = expit(np.where(once, single, lasting)) * self.p["condom_scale"]
        inserts = self.quotient[one] / (self.quotient[one] + self.quotient[two])
        inserts[(self.role[one] == INSERTIVE) | (self.role[two] == RECEPTIVE)] = 1
        inserts[(self.role[one] == RECEPTIVE) | (self.role[two] == INSERTIVE)] = 0
        pair = np.repeat(np.arange(len(pairs)), acts)
        top = np.where(self.draw(inserts[pair]), one[pair], two[pair])
        return pair, top, (one + two)[pair] - top, self.draw(condom[pair])

    def indicated(self):
        return ~self.diagnosed & (self.week - self.indicated_at <= self.p["prep_indication_window"])

    def provide_prep(self, pairs, pair, _top, _bottom, condom):
        p, week = self.p, self.week
        if week < self.prep_week - 52:
            return
        bare = pairs[np.unique(pair[~condom]), :2]
        man, partner = bare.ravel(), bare[:, ::-1].ravel()
        sole = np.bincount(pairs[:, :2].ravel(), minlength=self.n)[man] == 1
        test = self.negative_at[partner]
        stale = (test > LONG_AGO) & (week - test > p["prep_partner_test_age"])
        self.indicated_at[man[(sole & stale) | (np.bincount(man)[man] > 1)]] = week
        if week < self.prep_week:
            return
        tested, indicated = self.negative_at == week, self.indicated()
        due = self.on_prep & tested & (week - self.assessed_at >= p["prep_reassessment_interval"])
        stops = (
            self.diagnosed | (due & ~indicated) | self.draw(self.by("prep_stop", RACES)[self.race])
        )
        boost = p["prep_first_year_multiplier"] if week < self.prep_week + 52 else 1
        starts = ~self.on_prep & tested & indicated & self.draw(p["prep_start"] * boost, self.n)
        self.on_prep = (self.on_prep & ~stops) | starts
        self.assessed_at[due | starts], self.prep_screened_at[starts] = week, LONG_AGO
        self.count("prep_starts", starts.sum())

    def condom_odds(self, infection, top, condom):
        failure = self.by(f"{infection}_condom_failure", RACES)[self.race[top]]
        return np.where(condom, 1 - (self.p[f"{infection}_condom_efficacy"] - failure), 1)

    def transmit_hiv(self, top, bottom, condom):
        p = self.p
        top, bottom, condom = (x[self.hiv[top] != self.hiv[bottom]] for x in (top, bottom, condom))
        site = self.hiv[top].astype(int)  # the one at risk
        source, exposed = np.where(site, top, bottom), np.where(site, bottom, top)
        chance = self.by("hiv_transmission", ("insertive", "receptive"))[site]
        chance *= p["hiv_load_ratio"] ** (self.load[source] - p["hiv_reference_load"])
        chance = np.minimum(chance, p["hiv_transmission_cap"])
        suppressed = self.on_art[source] & (self.load[source] <= p["load_suppressed"])
        chance[suppressed] = p["hiv_transmission_suppressed"]
        odds = chance / (1 - chance) * self.by("hiv_scale", RACES)[self.race[exposed]]
        odds *= self.condom_odds("hiv", top, condom)
        acute_weeks = p["acute_rise_weeks"] + p["acute_fall_weeks"]
        odds[self.week - self.infected_at[source] <= acute_weeks] *= p["acute_odds_ratio"]
        odds[(site == 0) & self.circumcised[exposed]] *= p["circumcision_odds_ratio"]
        prep = self.by("prep_odds_ratio", ("low", "medium", "high"))[self.adherence[exposed]]
        odds *= np.where(self.on_prep[exposed], prep, 1)
        power = np.array([0, 1, 1 + p["second_cofactor_weight"]])
        cofactor = np.where(site, p["rectal_cofactor"], p["urethral_cofactor"])
        odds *= cofactor ** power[self.sti[exposed, site].sum(axis=1)]
        odds *= p["source_cofactor"] ** power[self.sti[source, 1 - site].sum(axis=1)]
        new = np.unique(exposed[self.draw(odds / (1 + odds))])
        self.hiv[new], self.infected_at[new], self.load[new] = True, self.week, 0
        self.count("hiv_infections", len(new))

    def transmit_stis(self, top, bottom, condom):
        before, covered = self.sti.copy(), self.condom_odds("sti", top, condom)
        for bug, name in enumerate(STIS):
            for site, (source, exposed) in enumerate(((bottom, top), (top, bottom))):
                chance = self.p[f"{name}_transmission"]
                odds = chance / (1 - chance) * self.p["rectal_odds_ratio"] ** site * covered
                at_risk = before[source, 1 - site, bug] & ~before[exposed, site, bug]
                new = np.unique(exposed[at_risk & self.draw(odds / (1 + odds))])
                self.infect(new, site, bug)
            new = (self.sti & ~before)[:, :, bug]
            self.count(f"{name}_infections", new.any(axis=1).sum())

    def infect(self, men, site, bug):
        at, name = (men, site, bug), STIS[bug]
        self.sti[at], self.sti_since[at] = True, self.week
        self.sti_until[at] = np.floor(
            self.week + self.p[f"{name}_duration"] + self.rng.random(len(men))
        )
        self.symptoms[at] = self.draw(self.p[f"{name}_symptoms_{SITES[site]}"], len(men))

    def cover(self, programme, eligible, coverage):
        enrolled = eligible & (self.programme == programme)
        wanted = round(coverage * eligible.sum()) - enrolled.sum()
        pool = np.flatnonzero(eligible & ~enrolled if wanted > 0 else enrolled)
        self.programme[self.rng.choice(pool, abs(wanted), replace=False)] = programme * (wanted > 0)

    def screen(self):
        p, partners = self.p, self.degree(0) + self.degree(1)
        partners += (self.week - self.partings < p["high_risk_lookback"]).sum(axis=1)
        high_risk = (
            ~self.on_prep & (partners >= 2) & self.by("high_risk_screening_hiv", STATUS).any()
        )
        active = high_risk | (~self.on_prep & (self.week - self.sex_at < p["active_lookback"]))
        self.programme[~active | ((self.programme == 2) & ~high_risk)] = 0
        for status, word in enumerate(STATUS):
            men = self.diagnosed == status
            self.cover(2, men & high_risk, p[f"high_risk_screening_hiv_{word}"])
            self.cover(1, men & active & (self.programme != 2), p[f"yearly_screening_hiv_{word}"])
        intervals = np.array(
            [np.inf, p["yearly_screening_interval"], p["high_risk_screening_interval"]]
        )
        interval = np.where(self.on_prep, p["prep_screening_interval"], intervals[self.programme])
        screened = (
            self.week - np.where(self.on_prep, self.prep_screened_at, self.tested_at) >= interval
        )
        rectal = np.where(
            self.on_prep, 1, self.by("rectal_screening_hiv", STATUS)[1 * self.diagnosed]
        )
        tests = self.draw(
            np.column_stack([screened, screened * rectal])[:, :, None], self.sti.shape
        )
        self.take_tests(tests)
        self.count("programme_tests", tests[~self.on_prep].sum())
        self.tested_at[screened] = self.prep_screened_at[screened] = self.week
        self.count("sti_screens", screened.sum())

    def take_tests(self, tests):
        self.found |= tests & self.sti & (self.sti_since < self.week)
        for site, place in enumerate(SITES):
            for bug, name in enumerate(STIS):
                self.count(f"{name}_tests_{place}", tests[:, site, bug].sum())

    def clear_and_treat(self):
        p, week, shape = self.p, self.week, self.sti.shape
        self.sti &= self.sti_until > week
        for flag in (self.symptoms, self.found, self.treated):
            flag &= self.sti
        waiting = self.sti & ~self.treated & (self.sti_since < week)
        seeks = waiting & self.symptoms & self.draw(self.by("treatment_symptomatic", STIS), shape)
        tests = seeks & ~self.found
        both = np.flatnonzero(
            tests.any(axis=(1, 2)) & (week - self.tested_at > p["retest_interval"])
        )
        tests[both] |= tests[both, :, ::-1]
        self.tested_at[both[tests[both, 0].any(axis=1)]] = week
        self.take_tests(tests)
        follows = np.where(
            self.on_prep[:, None], p["prep_sti_treatment"], self.by("treatment_diagnosed", STIS)
        )
        starts = seeks | (waiting & self.found & self.draw(follows[:, None], shape))
        course = starts[:, 0] | starts[:, 1]
        curing = self.sti & course[:, None]
        self.treated |= curing
        self.sti_until[curing] = np.minimum(self.sti_until[curing], week + p["treated_duration"])
        self.indicated_at[course[:, 0] | course[:, 1]] = week
        self.count("sti_treatments", course.sum())

    def final_levels(self):
        return {
            "men": self.n,
            "main_pairs": (self.pairs[:, 2] == 0).sum(),
            "casual_pairs": (self.pairs[:, 2] == 1).sum(),
            "infected": self.hiv.sum(),
            "diagnosed": self.diagnosed.sum(),
            "linked": self.linked.sum(),
            "suppressed": (self.hiv & (self.load <= self.p["load_suppressed"])).sum(),
            "aids": self.aids.sum(),
            "indicated": (self.indicated() & ~self.hiv).sum(),
            "ng_carriers": self.sti[:, :, 0].any(axis=1).sum(),
            "ct_carriers": self.sti[:, :, 1].any(axis=1).sum(),
        }
