"""Saving a table beside the figures."""

from pathlib import Path

import pandas as pd

from ..files import make_folder, write_atomically


def save_table(table: pd.DataFrame, folder: str | Path, name: str) -> pd.DataFrame:
    """Write name.csv, to six digits, so that the last bits of a sum do not show."""
    text = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
    write_atomically(make_folder(folder) / f"{name}.csv", text.encode())
    return table
