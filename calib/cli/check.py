"""`calib check`: show the inputs as they were read, try the model, and estimate the cost."""

import argparse
import math
from typing import TYPE_CHECKING, Any

from calib import wording
from calib.cli import options
from calib.cli.aligned import print_table
from calib.inputs.campaign import NO_MODEL, Campaign
from calib.inputs.reading import read_campaign
from calib.shown_targets import shown_value
from priors import JointPrior
from targets.target import FITTABLE, Target

if TYPE_CHECKING:
    from calib.workflows.check import Trial


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN", help="a TOML file, or a bundled name")
    parser.add_argument("--inputs-only", action="store_true", help="do not load or run the model")
    parser.add_argument(
        "--runs",
        type=options.positive_integer,
        metavar="N",
        help="trial runs (default: from 6 to 100, as many as fit in about ten seconds)",
    )
    options.add_reuse(parser)
    options.add_after(parser)
    options.add_workers(parser)
    options.add_db(parser)
    options.add_json(parser)


def run(args: argparse.Namespace) -> None:
    campaign, trial = read_campaign(args.campaign, after=args.after, reuse=args.reuse), None
    if not args.inputs_only and campaign.model != NO_MODEL:
        # Imported here, since the inputs alone need no processes.
        from calib.workflows.check import try_model

        campaign, trial = try_model(campaign, args.runs, args.workers, args.scheduler, args.db)
    if args.json:
        options.print_json(_as_json(campaign, trial))
        return
    _print_inputs(campaign)
    if trial:
        _print_trial(campaign, trial)
    elif campaign.model == NO_MODEL:
        print('\nIt has no "model" to try. It can be fitted with calib ask and calib tell.')


def _as_json(campaign: Campaign, trial: "Trial | None") -> dict[str, Any]:
    pilot = campaign.pilot
    shown: dict[str, Any] = {
        "name": campaign.name,
        "model": campaign.model.reference,
        "seed": campaign.seed,
        "simulations": campaign.simulations,
        "method": campaign.method,
        "replicates": campaign.replicates,
        "fit_to": campaign.fit_to,
        "unpassed": campaign.unpassed,
        "after": campaign.after,
        "reuse": campaign.reuse,
        "pilot": pilot and {"simulations": pilot.simulations, "fixed": pilot.fixed},
        "fixed": campaign.fixed,
        "priors": [prior.to_dict() for prior in campaign.priors],
        "constraints": campaign.priors.relations.constraints,
        "share_kept": math.exp(campaign.priors.log_kept),
        "derived": campaign.priors.relations.derived,
        "targets": [target.to_dict() for target in campaign.targets],
        "notices": campaign.notices,
    }
    if trial:
        for target, reach in zip(shown["targets"], trial.reaches, strict=True):
            target["trial"] = reach._asdict()
        costs = (
            "runs",
            "failed",
            "seconds_per_run",
            "workers",
            "estimated_seconds",
            "fitting_seconds",
            "pilot_seconds",
        )
        shown["trial"] = {key: getattr(trial, key) for key in costs}
        shown["reused"] = [share._asdict() for share in trial.shares]
        shown["warnings"] = trial.warnings
    return shown


def _print_inputs(campaign: Campaign) -> None:
    print(
        f"{campaign.name}: {campaign.simulations:,} simulations of {campaign.model.reference}, "
        f"method {campaign.method}, seed {campaign.seed}"
    )
    if campaign.after:
        earlier = campaign.stage.earlier if campaign.stage else " or ".join(campaign.after)
        print(f"It comes after {earlier}.")
    if campaign.reuse:
        print(f"It reuses {', '.join(campaign.reuse)}.")
    if pilot := campaign.pilot:
        changes = [f"{name} = {value}" for name, value in pilot.fixed.items()]
        changes += [f"the model {pilot.model.reference}"] if pilot.model else []
        print(f"Its pilot has {pilot.simulations:,} simulations, with {', '.join(changes)}.")
    print_table("Fixed", ({"name": name, "value": v} for name, v in campaign.fixed.items()))
    _print_priors(campaign.priors)
    print_table("Targets", map(_target_row, campaign.targets))
    if campaign.fit_to == "mean":
        print("They are fitted to the model's expected output.")
    if campaign.unpassed:
        names = wording.listing(campaign.unpassed)
        print(f"Fitted as errors, and not passed unless model.parameters declares them: {names}.")
    _print_list("Notices", campaign.notices)


def _target_row(target: Target) -> dict[str, Any]:
    """A fitted number is shown by its prior's name."""
    stated = target.to_dict() | dict(target.fitted)
    columns = (
        "value",
        "sd",
        "low",
        "high",
        "n",
        *FITTABLE,
        "pool",
        "kind",
        "role",
        "unit",
        "source",
    )
    return {"name": target.label} | {column: stated.get(column) for column in columns}


def _print_priors(priors: JointPrior) -> None:
    rows = [prior.to_dict() | {"arguments": wording.arguments_text(prior)} for prior in priors]
    print_table("Priors", rows)
    share = float(f"{100 * math.exp(priors.log_kept):.2g}")
    kept = f"Constraints, which keep about {wording.given(share)}% of the priors"
    _print_list(kept, tuple(priors.relations.constraints))
    print_table(
        "Derived values",
        (
            {"name": each.name, "expression": priors.relations.derived[each.name]}
            | {"prior 95%": wording.span(*each.quantile([0.025, 0.975]))}
            for each in priors.marginals[len(priors) :]
        ),
    )


def _print_trial(campaign: Campaign, trial: "Trial") -> None:
    print_table(
        f"What the priors give, in {trial.runs} trial runs",
        (
            {"name": target.label, "target": shown_value(target)}
            | reach._asdict()
            | {"outside": "yes" if reach.outside else ""}
            for target, reach in zip(campaign.targets, trial.reaches, strict=True)
        ),
    )
    _print_list("Reuse", tuple(map(str, trial.shares)))
    _print_list("Warnings", trial.warnings)
    print(
        f"\nA run takes about {trial.seconds_per_run:.2g} s, so {campaign.simulations:,} will take "
        f"about {_duration(trial.estimated_seconds)} on {trial.workers} worker(s), "
        f"with roughly {_duration(trial.fitting_seconds)} of calib's own fitting."
        + (
            f" That includes {_duration(pilot)} for the pilot."
            if (pilot := trial.pilot_seconds)
            else ""
        )
    )


def _print_list(title: str, sentences: tuple[str, ...]) -> None:
    if sentences:
        print(f"\n{title}", *sentences, sep="\n  ")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
