"""Influenza in a boarding school, as a Starsim model in which each boy is an agent."""

import pandas as pd
import starsim as ss

CONTACTS = 10  # each boy's, drawn afresh every day


def model(params, seed):
    influenza = ss.SIR(
        beta=ss.perday(params["transmission_rate"] / CONTACTS),
        dur_inf=ss.lognorm_ex(mean=ss.days(params["infectious_days"]), std=ss.days(1)),
        init_prev=ss.bernoulli(p=params["first_cases"] / params["boys"]),
        p_death=0,
    )
    sim = ss.Sim(
        n_agents=int(params["boys"]),
        diseases=influenza,
        networks=ss.RandomNet(n_contacts=CONTACTS),
        start="1978-01-23",  # the day after the first cases: results follow a day's transmission
        stop="1978-02-04",
        dt=ss.days(1),
        rand_seed=seed,
        verbose=0,
    )
    results = sim.run().results.sir
    dates = pd.to_datetime([str(day) for day in results.timevec])
    return {
        "in_bed": pd.Series(results.n_infected.values, index=dates),
        "ever_ill": params["boys"] - results.n_susceptible[-1],
    }
