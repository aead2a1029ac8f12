"""Views of campaigns' own runs, one value a row, so that the same SQL works on both engines."""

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
WHERE p.number >= 0
"""

_RUN_PARAMETERS = """
CREATE VIEW run_parameters AS
SELECT c.name AS campaign, r.number AS run, p.name, {value} AS value
FROM campaigns c
JOIN planned_runs r ON r.campaign_id = c.id
JOIN priors p ON p.campaign_id = c.id
WHERE r.number >= 0
"""

_RUN_OUTPUTS = """
CREATE VIEW run_outputs AS
SELECT c.name AS campaign, r.number AS run, l.name, l.time, l.time_text, l.strata, l.target,
       {value} AS value
FROM campaigns c
JOIN finished_runs r ON r.campaign_id = c.id
JOIN output_labels l ON l.campaign_id = c.id AND l.layout = r.layout
WHERE r.number >= 0
"""

# Neither engine can cast bytes to a float. So eight bytes become an integer, and IEEE 754's sign,
# exponent and fraction are taken out of that, which is exact. NaN becomes NULL.
_FLOAT = """(
    SELECT CASE WHEN bits < 0 THEN -1 ELSE 1 END * CASE exponent
        WHEN 2047 THEN CASE fraction WHEN 0 THEN {infinity} END
        WHEN 0 THEN fraction * power(CAST(2 AS double precision), -1074)
        ELSE (fraction + 4503599627370496) * power(CAST(2 AS double precision), exponent - 1075)
    END
    FROM (
        SELECT bits, (bits >> 52) & 2047 AS exponent, bits & 4503599627370495 AS fraction
        FROM ({bits}) AS whole
    ) AS parts
)"""


def _float_at(dialect: str, packed: str, position: str) -> str:
    eight_bytes = f"substr({packed}, 8 * {position} + 1, 8)"
    if dialect == "postgresql":
        bits = f"SELECT ('x' || encode({eight_bytes}, 'hex'))::bit(64)::bigint AS bits"
        return _FLOAT.format(bits=bits, infinity="'Infinity'::float8")
    digits = " | ".join(
        f"(instr('123456789ABCDEF', substr(digits, {place}, 1)) << {64 - 4 * place})"
        for place in range(1, 17)
    )
    # The offset keeps SQLite from working `bits` out again at each mention.
    bits = f"SELECT {digits} AS bits FROM (SELECT hex({eight_bytes}) AS digits) LIMIT 1 OFFSET 0"
    return _FLOAT.format(bits=bits, infinity="1e999")


def create_views(connection: Connection) -> None:
    parameter = _float_at(connection.dialect.name, "r.parameters", "p.position")
    output = _float_at(connection.dialect.name, "r.outputs", "l.position")
    connection.exec_driver_sql(_RUNS)
    connection.exec_driver_sql(_RUN_PARAMETERS.format(value=parameter))
    connection.exec_driver_sql(_RUN_OUTPUTS.format(value=output))


def drop_views(connection: Connection) -> None:
    for name in NAMES:
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
