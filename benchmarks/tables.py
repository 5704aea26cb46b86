"""Tables for the manual."""

import pandas as pd


def as_markdown(table: pd.DataFrame) -> str:
    """The table, without its index."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "".join("| " + " | ".join(row) + " |\n" for row in rows)
