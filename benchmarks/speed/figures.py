"""A measurement and the target that it is held to."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """The target is for `ours / baseline`."""

    work: str
    ours: float
    baseline: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.baseline

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= self.ratio <= (self.at_most or self.ratio)

    def row(self) -> str:
        target = f"at most {self.at_most:g}" if self.at_most else f"at least {self.at_least:g}" if self.at_least else ""
        verdict = ("met" if self.met else "MISSED") if target else ""
        amounts = [f"{value:,.{0 if value >= 100 else 1}f} {self.unit}" for value in (self.ours, self.baseline)]
        return "| " + " | ".join([self.work, *amounts, f"{self.ratio:.2f}", target, verdict]) + " |"


HEADER = "| Work | Ours | Baseline | Ratio | Target | |\n| --- | --- | --- | --- | --- | --- |"
