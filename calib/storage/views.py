"""Views that give runs one value a row, so that the same plain SQL works on both engines."""

from sqlalchemy import Connection

NAMES = ("runs", "run_parameters", "run_outputs")

_RUNS = """
CREATE VIEW runs AS
SELECT c.name AS campaign, p.number AS run, p.generation, p.seed, f.seconds, f.error,
       CASE WHEN f.number IS NULL THEN 'pending'
            WHEN f.error IS NULL THEN 'succeeded' ELSE 'failed' END AS state
FROM campaigns c
JOIN planned_runs p ON p.campaign_id = c.id
LEFT JOIN finished_runs f ON f.campaign_id = c.id AND f.number = p.number
"""

_RUN_PARAMETERS = """
CREATE VIEW run_parameters AS
SELECT c.name AS campaign, r.number AS run, p.name, {value} AS value
FROM campaigns c
JOIN planned_runs r ON r.campaign_id = c.id
JOIN priors p ON p.campaign_id = c.id
"""

_RUN_OUTPUTS = """
CREATE VIEW run_outputs AS
SELECT c.name AS campaign, r.number AS run, l.name, l.time, l.time_text, l.strata, l.target,
       {value} AS value
FROM campaigns c
JOIN finished_runs r ON r.campaign_id = c.id
JOIN output_labels l ON l.campaign_id = c.id AND l.layout = r.layout
"""

_ELEMENT = {
    "sqlite": "json_extract({array}, '$[' || {position} || ']')",
    "postgresql": "CAST(replace({array}::json ->> {position}, '1e999', 'Infinity') AS float8)",
}


def create_views(connection: Connection) -> None:
    element = _ELEMENT[connection.dialect.name]
    parameter = element.format(array="r.parameters", position="p.position")
    output = element.format(array="r.outputs", position="l.position")
    connection.exec_driver_sql(_RUNS)
    connection.exec_driver_sql(_RUN_PARAMETERS.format(value=parameter))
    connection.exec_driver_sql(_RUN_OUTPUTS.format(value=output))


def drop_views(connection: Connection) -> None:
    for name in NAMES:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
