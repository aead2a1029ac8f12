"""A model with every kind of parameter. What it returns must never change."""


def run(params, seed):
    level = params["level"] + params["delay"] + 3 * (params["mixing"] == "clustered")
    years = (2020, 2021, 2022)
    return {
        "cases": [{"time": t, "value": level + params["rise"] * (t - 2020)} for t in years],
        "share": [{"time": t, "value": params["young"]} for t in years],
    }


def advance(params, seed, state=None):
    if state is None:
        return run(params, seed), {"level": params["level"]}
    return {"total": float(state["level"]) * params["years"] * params.get("scale", 1)}, state


run.advance = advance
run.projection = {"events": ["total"]}
run.revision = "1"
