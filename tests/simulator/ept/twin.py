"""The epidemic of the partner therapy model, written plainly: man by man, and act by act.

It plays on the networks of a run without infections, which test_network.py checks, and leaves out
AIDS, which test_courses.py checks.
"""

import math
import random
from collections import Counter

from simulator.ept.simulation import Simulation
from simulator.network.roles import INSERTIVE, RECEPTIVE, VERSATILE

KINDS = ("main", "casual", "one_time")
PATHOGENS = ("ng", "ct")


class Man:
    def __init__(self, record):
        self.role, self.insertivity = int(record["role"]), float(record["insertivity"])
        self.circumcised, self.ccr5 = bool(record["circumcised"]), int(record["ccr5"])
        self.care = ("full", "partial", None)[record["care_path"]]
        self.sites = {INSERTIVE: ["urethral"], RECEPTIVE: ["rectal"]}.get(
            self.role, ["urethral", "rectal"]
        )
        self.infected, self.load = None, 0.0  # with HIV
        self.diagnosed = self.on_art = self.ever_treated = self.enrolled = False
        self.stis = {}  # (pathogen, site): the week caught
        self.symptoms, self.seeks_care, self.treated, self.doses = set(), set(), set(), set()
        self.partners = {}  # (man, kind): the last week together
        self.last_sex = self.last_test = -math.inf
        self.alive, self.had_offer = True, False


class Twin:
    def __init__(self, params, seed):
        self.network = Simulation(
            params | {"initial_hiv": 0, "initial_ng": 0, "initial_ct": 0}, seed
        )
        self.p = self.network.values | params
        self.random = random.Random(seed)
        self.men, self.disclosed, self.counts, self.week = {}, {}, Counter(), 0
        self.read_network()
        world = self.network.world
        for first, second, week, kind in world.partings[: world.counts["partings"]].tolist():
            self.meet(self.by_slot[first], self.by_slot[second], KINDS[kind], week)
        for man in self.men.values():
            self.seed(man)

    def chance(self, probability):
        return self.random.random() < probability

    def new_man(self, record):
        """His second habit is drawn from its regression on the first."""
        man, casual, one_time = Man(record), *(self.p[f"always_condom_{k}"] for k in KINDS[1:])
        slope = math.sqrt(one_time * (1 - one_time) / (casual * (1 - casual)))
        man.always_condom = {"main": False, "casual": self.chance(casual)}
        shift = self.p["always_condom_correlation"] * slope * (man.always_condom["casual"] - casual)
        man.always_condom["one_time"] = self.chance(one_time + shift)
        return man

    def seed(self, man):
        man.last_test = -self.random.randrange(52)
        if man.ccr5 < 2 and self.chance(self.p["initial_hiv"]):
            man.infected = -self.random.randrange(1 - man.entered)
        for site, without in (("urethral", "share_receptive"), ("rectal", "share_insertive")):
            for pathogen in PATHOGENS:
                share = self.p[f"initial_{pathogen}"] / (1 - self.p[without])
                if site in man.sites and self.chance(share):
                    self.infect(man, (pathogen, site))

    def run(self):
        for _ in range(round(52 * self.p["years"])):
            self.week += 1
            self.network.run_to(self.week)
            self.read_network()
            for man in self.men.values():
                if man.infected is not None:
                    self.advance_hiv(man)
            self.transmit()
            self.enrol()
            self.offer_therapy([i for man in self.men.values() if (i := self.visit_clinic(man))])
        self.counts["diagnosed"] = sum(man.diagnosed for man in self.men.values())
        self.counts["on_art"] = sum(man.on_art for man in self.men.values())
        return self.counts

    def read_network(self):
        world, before = self.network.world, self.men
        self.men, self.by_slot = {}, {}
        for slot, (alive, entered) in enumerate(world.men[["alive", "entered"]].tolist()):
            if alive:
                man = before.pop((slot, entered), None) or self.new_man(world.men[slot])
                self.men[slot, entered] = self.by_slot[slot] = man
                man.entered, man.seniority = entered, (-entered, -slot)
        for man in before.values():
            man.alive = False
        pairs = world.partnerships.pairs
        rows = pairs[pairs["ongoing"]][["first", "second", "kind"]].tolist()
        rows += [(*pair, 2) for pair in world.scratch.pairs[: world.counts["contacts"]].tolist()]
        self.pairs = [(self.by_slot[a], self.by_slot[b], KINDS[kind]) for a, b, kind in rows]
        for pair in self.pairs:
            self.meet(*pair, self.week)

    def meet(self, man, other, kind, week):
        man.partners[other, kind] = other.partners[man, kind] = week
        man.last_sex, other.last_sex = max(man.last_sex, week), max(other.last_sex, week)

    def advance_hiv(self, man):
        p, weeks = self.p, self.week - man.infected
        can_test = man.care and not man.diagnosed and weeks >= p["test_window"]
        if can_test and self.chance(p["test_rate"]):
            man.diagnosed = True
            for pair in self.disclosed:
                if man in pair:
                    self.disclosed[pair] = self.chance(p["disclosure_on_diagnosis"])
        step = "halt" if man.on_art else "restart" if man.ever_treated else "start"
        if not man.ever_treated:
            man.load = self.untreated_load(weeks - 1)
        if man.diagnosed and self.chance(p[f"art_{step}"]):
            man.on_art, man.ever_treated = not man.on_art, True
        if man.on_art:
            man.load = max(man.load - p["load_slope_of_art"], p[f"load_{man.care}_suppression"])
        elif man.ever_treated:
            man.load = min(man.load + p["load_slope_of_art"], p["load_set_point"])
        else:
            man.load = self.untreated_load(weeks)

    def untreated_load(self, weeks):
        rise, fall, peak = (
            self.p[n] for n in ("acute_rise_weeks", "acute_fall_weeks", "load_acute_peak")
        )
        if weeks <= rise:
            return peak * weeks / rise
        return peak + (self.p["load_set_point"] - peak) * min((weeks - rise) / fall, 1)

    def transmit(self):
        p, caught, before = self.p, {}, self.disclosed
        self.disclosed = {}
        for pair in self.pairs:
            man, other, kind = pair
            told = (man.diagnosed or other.diagnosed) and self.chance(p[f"disclosure_{kind}"])
            told = self.disclosed[pair] = told if kind == "one_time" else before.get(pair, told)
            log_odds = p[f"condom_{kind}"]
            if (man.infected is None) != (other.infected is None) and (
                man.diagnosed or other.diagnosed
            ):
                log_odds += p["condom_diagnosed"] + told * p["condom_disclosed"]
            for _ in range(self.acts(kind)):
                condom = self.chance(1 / (1 + math.exp(-log_odds)))
                condom |= man.always_condom[kind] or other.always_condom[kind]
                for top, bottom in self.positions(man, other):
                    self.act(top, "urethral", bottom, "rectal", condom, caught)
                    self.act(bottom, "rectal", top, "urethral", condom, caught)
        for man, infection in caught:
            if infection == "hiv":
                man.infected = self.week
            else:
                self.infect(man, infection)
        for _, pathogen in {(man, i if i == "hiv" else i[0]) for man, i in caught}:
            self.counts[f"{pathogen}_infections"] += 1

    def acts(self, kind):
        count, rate = 0, self.p.get(f"acts_{kind}", 1) * self.p["acts_scale"]
        time = self.random.expovariate(rate)
        while time < 1:
            count, time = count + 1, time + self.random.expovariate(rate)
        return count

    def positions(self, man, other):
        if man.role == other.role == VERSATILE and self.chance(self.p["flip"]):
            return [(man, other), (other, man)]
        is_top = self.chance(man.insertivity / (man.insertivity + other.insertivity))
        return [(man, other) if is_top else (other, man)]

    def passes(self, probability, odds_ratio):
        odds = probability / (1 - probability) * odds_ratio
        return self.chance(odds / (1 + odds))

    def act(self, source, from_site, man, site, condom, caught):
        p = self.p
        for pathogen in PATHOGENS if source.stis else ():
            if (pathogen, from_site) in source.stis and (pathogen, site) not in man.stis:
                ratio = p["sti_condom_odds_ratio"] if condom else 1
                if self.chance(p[f"{pathogen}_transmission_{site}"] * ratio):
                    caught[self.who_catches(source, man, pathogen), (pathogen, site)] = True
        if source.infected is None or man.infected is not None:
            return
        chance = p["hiv_transmission_" + ("receptive" if site == "rectal" else "insertive")]
        chance *= p["hiv_load_ratio"] ** (source.load - p["hiv_reference_load"])
        ratio = (1, p["ccr5_heterozygous_odds_ratio"], 0)[man.ccr5]
        ratio *= p["hiv_condom_odds_ratio"] if condom else 1
        ratio *= p["circumcision_odds_ratio"] if man.circumcised and site == "urethral" else 1
        if self.week - source.infected < p["acute_rise_weeks"] + p["acute_fall_weeks"] + 1:
            ratio *= p["acute_odds_ratio"]
        present = sum((pathogen, site) in man.stis for pathogen in PATHOGENS)
        ratio *= p[f"{site}_cofactor"] ** (0, 1, 1 + p["second_cofactor_weight"])[present]
        if self.passes(chance, ratio):
            caught[man, "hiv"] = True

    def who_catches(self, source, man, pathogen):
        if not self.p["misdirected_transmission"]:
            return man
        other, lead = sorted((source, man), key=lambda m: (m.infected is not None, m.seniority))
        return other if (pathogen, "urethral") in lead.stis else lead

    def infect(self, man, infection):
        pathogen, site = infection
        if infection in man.treated:
            return
        man.stis[infection] = self.week
        man.symptoms.discard(infection)
        man.seeks_care.discard(infection)
        if self.chance(self.p[f"{pathogen}_symptoms_{site}"]):
            man.symptoms.add(infection)
            if self.chance(self.p[f"treatment_symptomatic_{pathogen}"]):
                man.seeks_care.add(infection)

    def enrol(self):
        groups = {"negative": [], "positive": []}
        for man in self.men.values():
            if self.week - man.last_sex < 52:
                groups["positive" if man.diagnosed else "negative"].append(man)
            else:
                man.enrolled = False
        for status, men in groups.items():
            enrolled = sum(man.enrolled for man in men)
            short = round(self.p[f"yearly_screening_hiv_{status}"] * len(men)) - enrolled
            for man in self.random.sample(
                [m for m in men if m.enrolled == (short < 0)], abs(short)
            ):
                man.enrolled = not man.enrolled

    def visit_clinic(self, man):
        """Clearance, tests and treatment. Returns him and his pathogens if he is an index."""
        is_screened = man.enrolled and self.week - man.last_test >= 52
        if not (man.stis or man.doses or is_screened):
            return None
        old = [infection for infection, week in man.stis.items() if week < self.week]
        for infection in old:
            if infection in man.treated or self.chance(1 / self.p[f"{infection[0]}_duration"]):
                del man.stis[infection]
                man.had_offer = False
        old = [infection for infection in old if infection in man.stis]
        found = {i[0] for i in old if i in man.seeks_care}
        if is_screened or (found and found == {pathogen for pathogen, _ in man.stis}):
            man.last_test = self.week
        if is_screened:
            found |= {i[0] for i in old if i[1] in man.sites and i not in man.symptoms}
        found = sorted(found)
        self.counts["sti_screens"] += is_screened
        self.counts["sti_treatments"] += len(found)
        cured = found + [d for d in sorted(man.doses) if self.chance(self.p[f"ept_success_{d}"])]
        man.treated, man.doses = {i for i in man.stis if i[0] in cured}, set()
        by_age, by_partners = 130 <= self.week - man.entered < 1122, self.week - man.last_sex <= 26
        is_eligible = by_age if self.p["ept_index_by_age"] else by_partners
        return (man, found) if found and is_eligible else None

    def offer_therapy(self, patients):
        self.counts["index_patients"] += len(patients)
        covered = self.random.sample(patients, round(self.p["ept_coverage"] * len(patients)))
        for man, pathogens in covered:
            self.counts.update(f"{pathogen}_doses_given" for pathogen in pathogens)
            for (partner, kind), week in sorted(man.partners.items(), key=lambda tie: -tie[1]):
                is_missed = (kind, week) == (
                    "main",
                    self.week,
                ) and partner.seniority > man.seniority
                if (is_missed and self.p["ept_main_needs_elder"]) or (
                    partner.had_offer and self.p["ept_one_offer"]
                ):
                    continue
                if partner.alive and self.week - week <= self.p["ept_window"]:
                    for pathogen in pathogens:
                        self.offer(partner, pathogen, kind, week < self.week)

    def offer(self, man, pathogen, kind, has_ended):
        if pathogen in man.doses or any(infection[0] == pathogen for infection in man.treated):
            return
        self.counts["partners_eligible"] += 1
        man.had_offer = True
        tie = kind if kind == "one_time" else f"{kind}_{'ended' if has_ended else 'ongoing'}"
        if self.chance(self.p[f"ept_provision_{tie}"]):
            self.counts["sti_doses_received"] += 1
            self.counts["with_hiv"] += man.infected is not None
            self.counts["with_undiagnosed_hiv"] += man.infected is not None and not man.diagnosed
            self.counts["without_sti"] += not man.stis
            if self.chance(self.p[f"ept_uptake_{kind}"]):
                self.counts[f"{pathogen}_doses_taken"] += 1
                man.doses.add(pathogen)
