"""Plain tables for the terminal."""

from collections.abc import Iterable, Mapping


def print_table(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Print rows under their keys, leaving out the columns that are empty throughout."""
    texts = [{heading: _text(value) for heading, value in row.items()} for row in rows]
    if not texts:
        return
    headings = [heading for heading in texts[0] if any(row[heading] for row in texts)]
    lines = [headings, *([row[heading] for heading in headings] for row in texts)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(f"\n{title}")
    for line in lines:
        print("  " + "  ".join(map(str.ljust, line, widths)).rstrip())


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.6g}"
    return "".join(c if c.isprintable() else " " for c in str(value))
