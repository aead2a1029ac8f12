"""Campaigns made from text, for tests of reading."""

import io
from dataclasses import replace

import openpyxl

from calib.inputs.error_settings import NO_ERROR
from calib.inputs.matching import match
from calib.inputs.reading import build_campaign

PRIORS = "name,distribution,low,high\nbeta,uniform,0,1\n"
TARGETS = "name,value,sd\npeak,0.3,0.01\n"


def campaign_of(folder, targets=TARGETS, priors=PRIORS, whole=False, **settings):
    """Tables are given as text, as bytes, or as whatever the Python API takes.

    Many here state no errors, so the notice of that is left out unless `whole`.
    """
    tables = {"priors": priors, "targets": targets}
    for subject, content in tables.items():
        if isinstance(content, str | bytes):
            tables[subject] = f"{subject}.csv"
            data = content.encode() if isinstance(content, str) else content
            (folder / tables[subject]).write_bytes(data)
    given = {"name": "t", "model": "m:f"} | tables | settings
    campaign = build_campaign(given, folder, "campaign.toml")
    kept = (notice for notice in campaign.notices if whole or not notice.startswith(NO_ERROR))
    return replace(campaign, notices=tuple(kept))


def positions_of(targets, labels):
    return [position for (position,) in match(targets, labels).positions]


def sheet_of(rows):
    sheet = openpyxl.Workbook().active
    for row in rows:
        sheet.append(row)
    return sheet


def saved(sheet):
    """Its whole workbook, as bytes."""
    stream = io.BytesIO()
    sheet.parent.save(stream)
    return stream.getvalue()
