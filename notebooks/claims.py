"""A paper's claims beside our measurements, each with a verdict that rests on an interval over seeds."""

import math
from dataclasses import dataclass

import pandas as pd
from lab import save

Range = tuple[float, float]

# Student's t at 97.5%, by the number of seeds.
T_QUANTILES = {2: 12.706, 5: 2.776, 10: 2.262, 12: 2.201, 24: 2.069}
# How far from a paper's figure still counts as that figure.
NEAR = 0.25
ROUNDING = 1e-9


def above(bound: float) -> Range:
    return (bound + 2 * ROUNDING, math.inf)


def below(bound: float) -> Range:
    return (-math.inf, bound - 2 * ROUNDING)


def near(figure: float) -> Range:
    return (figure - NEAR * abs(figure), figure + NEAR * abs(figure))


def exactly(figure: float) -> Range:
    return (figure, figure)


@dataclass
class Interval:
    """A mean over seeds, and the half-width of its 95% interval."""

    mean: float
    margin: float

    @classmethod
    def of(cls, seeds: "pd.Series[float]") -> "Interval":
        return cls(seeds.mean(), T_QUANTILES[len(seeds)] * seeds.std() / math.sqrt(len(seeds)))

    def lies_in(self, bounds: Range) -> bool:
        return bounds[0] - ROUNDING <= self.mean - self.margin and self.mean + self.margin <= bounds[1] + ROUNDING

    def overlaps(self, other: "Interval") -> bool:
        return abs(self.mean - other.mean) <= self.margin + other.margin

    def written(self, unit: str) -> str:
        if not math.isfinite(self.margin) or self.margin < ROUNDING:
            return f"{self.mean:.4g}{unit}"
        places = min(3, max(0, 1 - math.floor(math.log10(self.margin))))
        return f"{self.mean:,.{places}f} ± {self.margin:,.{places}f}{unit}"


class Claims:
    def __init__(self) -> None:
        self.rows: list[tuple[str, str, str, str]] = []

    def add(
        self,
        claim: str,
        paper: str,
        ours: "pd.Series[float]",
        unit: str,
        holds: Range,
        direction: Range | None = None,
        unless: "tuple[str, str, pd.Series[float]] | None" = None,
    ) -> None:
        """Judges one figure, which `ours` has for each seed.

        The claim holds if the whole interval lies in `holds`, and in direction if it lies in `direction`. `unless` is
        something that the paper omits, another choice of it, and the figure under that choice. The verdict depends
        on it if the two intervals lie apart and are judged differently.
        """

        def judged(interval: Interval) -> str:
            if interval.lies_in(holds):
                return "Holds"
            return "Holds in direction" if direction and interval.lies_in(direction) else "Does not hold"

        written, verdict = Interval.of(ours).written(unit), judged(Interval.of(ours))
        if unless:
            omitted, choice, other = unless[0], unless[1], Interval.of(unless[2])
            written += f"; {choice}, {other.written(unit)}"
            if judged(other) != verdict and not other.overlaps(Interval.of(ours)):
                verdict = f"Depends on {omitted}"
        self.rows.append((claim, paper, written, verdict))

    def table(self, name: str) -> pd.DataFrame:
        return save(name, pd.DataFrame(self.rows, columns=["Claim", "Paper", "Ours", "Verdict"]))
