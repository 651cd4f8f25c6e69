"""The geometry of a chart. Places are percentages of its box, so that it fills any width and its text never scales."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

STEPS = 4
LABELS = 4


@dataclass(frozen=True)
class Column:
    """`part` is the height of the share at its top that is drawn in another colour."""

    x: float
    top: float
    height: float
    part: float
    label: str
    tip: str


@dataclass(frozen=True)
class Chart:
    """`lines` pairs each height with its text. `outline` runs over the columns' tops, for a chart of a level."""

    columns: list[Column]
    width: float
    lines: list[tuple[float, str]]

    @property
    def outline(self) -> str:
        return " ".join(f"{each.x},{each.top} {each.x + self.width:.3f},{each.top}" for each in self.columns)


def chart(
    labels: Sequence[str],
    values: Sequence[int],
    tips: Sequence[str],
    *,
    show: Callable[[int], str],
    parts: Sequence[int] = (),
    binary: bool = False,
) -> Chart:
    """The lines fall on round numbers, or with `binary` on round sizes. A few columns are labelled, always the last."""
    step = _step(max(values), binary)
    ceiling, width, apart = step * STEPS, 100 / len(values), -(-len(values) // LABELS)

    def height(amount: int) -> float:
        # A sliver, so that a little is told from nothing.
        return max(1, round(100 * amount / ceiling, 3)) if amount else 0

    columns = [
        Column(
            x=round(index * width, 3),
            top=round(100 - height(amount), 3),
            height=height(amount),
            part=height(parts[index]) if parts else 0,
            label=labels[index] if (len(values) - 1 - index) % apart == 0 else "",
            tip=f"{labels[index]}: {tips[index]}",
        )
        for index, amount in enumerate(values)
    ]
    lines = [(100 - 100 * each / STEPS, show(step * each) if each else "0") for each in range(STEPS + 1)]
    return Chart(columns, round(width, 3), lines)


def _step(highest: int, binary: bool) -> int:
    base, digits = (2, [1]) if binary else (10, [1, 2, 5])
    steps = (base**power * digit for power in count() for digit in digits)
    return int(next(step for step in steps if step * STEPS >= highest))
