"""HIV progression and care in the United States, shared by the PATH 2.0 and MAC models.

A model numbers its people as it likes. Those with HIV are *cases*, kept under the same numbers
(slots) in a `Cohort`; other slots cost nothing but memory. A month's work is linear in the living
cases. Nothing here reads the date, so a dry run simply repeats one month's `care`.

Set up, in Python:

    PARAMETERS = {**parameters.PARAMETERS, ...}
    rules = rules.make_rules(values)
    cohort = cohort.new_cohort(capacity)
    care = continuum.by_month(continuum.MAC, 2006.0, months)  # [month, group]; or continuum.PATH2
    care = continuum.held(continuum.MAC, 2006.0, months)  # or one date's care throughout
    ages = start.prevalent_ages(groups, rules, stream)
    start.populate(cohort, slots, groups, ages, care[0], rules, stream)

`populate` may be called again on living cases, to impose a date's distributions after a dry run.

Each month, in a kernel:

    for rank in range(count_living(cohort)):  # transmission: the model's own
        case = cohort.cases[living(cohort, rank)]  # .stage, .group, .age, .cd4, ...: see CASE
        ...
        progression.infect(cohort, slot, group, age, rules, stream)  # joins the end of the list
    for index in range(progression.progress(cohort, care[month], rules, stream)):
        slot = cohort.died[index]  # already out of the cohort; the slot may be used again
    controller.control(cohort, care[month], rules, stream)

In that order, a new case is ACUTE for the next three months' transmission. `stage` is UNINFECTED
(0) in any slot that holds no living case. `cohort.remove` takes a case out for a reason of the
model's own, and `cohort.count` gives the number in a group and stage in constant time.
`cohort.events` counts what happens by group, and the model may zero it at any time.

A cohort is plain arrays: `simulator.core.arrays.save` and `restore` take it, and may restore into a
larger one. Import from the modules and not from this package, so that the cache sees edits.
"""
