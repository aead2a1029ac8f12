"""The model of the kept databases. What it returns must never change."""

import random


def run(params, seed):
    if seed % 25 == 0:
        return {"total": float("nan"), "gap": 0.0}  # a traceback would store this file's path
    noise = random.Random(seed).random() - 0.5
    return {"total": params["a"] + params["b"] + noise / 10, "gap": params["a"] - params["b"]}


def advance(params, seed, state=None):
    """Over a later stretch, the total is the saved one for each year."""
    if state is None:
        outputs = run(params, seed)
        return outputs, {"total": outputs["total"]}
    return {"total": float(state["total"]) * params["years"] * params.get("scale", 1)}, state


run.advance = advance
run.projection = {"events": ["total"]}
run.revision = "1"
