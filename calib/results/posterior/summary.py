"""A result as plain JSON."""

from typing import Any

from calib.results.posterior import findings, reuse, scores
from calib.results.posterior.analysis import Analysis
from calib.results.posterior.population import populations_json
from calib.strict_json import plain


def summary_json(analysis: Analysis) -> dict[str, Any]:
    stored, diagnostics = analysis.stored, analysis.posterior.diagnostics
    shares = dict(zip(analysis.fitted, diagnostics.get("noise_share") or (), strict=False))
    details = {
        "uninformed": diagnostics.get("uninformed", []),
        "combinations": diagnostics.get("combinations", []),
        "populations": populations_json(analysis),
        "reuse": reuse.shares_json(stored.reuse),
        "projections": [projection.plan.name for projection in stored.projections],
        "failures": [failure._asdict() for failure in findings.failures(stored.runs)[:10]],
        "parameters": [estimate._asdict() for estimate in analysis.marginals],
        "targets": [
            row.to_dict() | {"noise_share": shares.get(position)}
            for position, row in enumerate(analysis.agreements)
        ],
    }
    return provenance(analysis) | plain(details)


def provenance(analysis: Analysis) -> dict[str, Any]:
    """Where a result came from and how far it can be believed. Exports carry this."""
    stored, posterior = analysis.stored, analysis.posterior
    evidence = scores.log_evidence(analysis)
    facts = {
        "name": stored.name,
        "description": stored.description,
        "status": stored.status,
        "trusted": posterior.trusted,
        "provisional": analysis.provisional,
        "warnings": [finding.text for finding in analysis.warnings],
        "warning_codes": [finding.code for finding in analysis.warnings],
        "notes": [finding.text for finding in analysis.notes],
        "note_codes": [finding.code for finding in analysis.notes],
        "simulations": len(stored.runs.own.numbers),
        "failed": len(stored.runs.own.failures),
        **reuse.counts(stored.reuse),
        "repeated": posterior.diagnostics.get("repeated_runs", 0),
        "budget": stored.budget,
        "replicates": stored.replicates,
        "method": stored.method,
        "fit_to": stored.fit_to,
        "unpassed": list(stored.unpassed),
        "estimator": posterior.estimator,
        "ess": posterior.ess,
        "emulator_coverage": posterior.diagnostics.get("emulator_coverage"),
        "log_evidence": evidence.value,
        "log_evidence_error": evidence.error,
        "model": stored.model,
        "model_fingerprint": stored.model_fingerprint,
        "after": stored.stage.earlier if stored.stage else None,
        "fixed": stored.fixed,
        "constraints": list(stored.priors.relations.constraints),
        "derived": dict(stored.priors.relations.derived),
        "seed": stored.seed,
        "created": stored.created,
        "wall_seconds": stored.wall_seconds,
        "versions": stored.versions,
    }
    return plain(facts)
