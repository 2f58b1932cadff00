"""What the reports have in common: columns on a terminal, and text in a spreadsheet."""


def aligned_lines(rows: list[list[str]], names: int) -> list[str]:
    """The first `names` columns to the left, and numbers to the right. An empty row stays empty."""
    widths = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    return [
        "  ".join(f"{cell:{'<' if i < names else '>'}{widths[i]}}" for i, cell in enumerate(row))
        for row in rows
    ]


def as_spreadsheet_text(text: str) -> str:
    """A spreadsheet would run a cell that looks like a formula."""
    return f"'{text}" if text.startswith(tuple("=+-@\t\r")) else text
