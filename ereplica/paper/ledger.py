"""A table of claims, where a stated rule and not an author gives each verdict."""

import math

import pandas as pd

STANDARD_ERRORS = 3


class Ledger:
    """Each claim goes under the `section` that was last set."""

    def __init__(self) -> None:
        self.section = ""
        self._rows: list[tuple[str, ...]] = []

    def holds(
        self, claim: str, paper: object, ours: object, rule: str, passed: object, why: str = ""
    ) -> None:
        """A statement. `why` is shown only if it fails."""
        note = f"Rule: {rule}."
        if why and not passed:
            note += f" {why}"
        verdict = "reproduced" if passed else "differs"
        self._rows.append((self.section, claim, str(paper), str(ours), verdict, note))

    def equal(self, claim: str, paper: object, ours: object, why: str = "") -> None:
        self.holds(claim, paper, ours, "equal", paper == ours, why)

    def rounds_to(self, claim: str, paper: str, ours: float, why: str = "") -> None:
        digits = len(paper.partition(".")[2])
        passed = f"{ours:.{digits}f}" == paper
        self.holds(claim, paper, f"{ours:.6g}", "equal at the paper's digits", passed, why)

    def near(
        self, claim: str, paper: tuple[float, float], ours: tuple[float, float], why: str = ""
    ) -> None:
        """Two Monte Carlo values, each with its standard error."""
        passed = abs(paper[0] - ours[0]) <= STANDARD_ERRORS * math.hypot(paper[1], ours[1])
        rule = f"within {STANDARD_ERRORS} standard errors of the difference"
        self.holds(claim, f"{paper[0]:g}", f"{ours[0]:.1f} (se {ours[1]:.1f})", rule, passed, why)

    def table(self) -> pd.DataFrame:
        columns = ["section", "claim", "paper", "reproduced", "verdict", "note"]
        return pd.DataFrame(self._rows, columns=columns)


def as_markdown(table: pd.DataFrame) -> str:
    """The table, without its index."""
    rows = [list(table.columns), ["---"] * table.shape[1], *table.astype(str).to_numpy().tolist()]
    return "".join("| " + " | ".join(row).replace("||", r"\|\|") + " |\n" for row in rows)
