"""Whether some lines are a table, and what separates its cells."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from statistics import fmean

from interpretation.readers.delimited.aligned import find_gutters
from interpretation.readers.delimited.splitting import FENCE, SEPARATOR_LINE, WRAPPED_ROW, Dialect, split_rows
from interpretation.readers.table import Row

SAMPLE_ROWS = 300
# In order of preference: the earlier ones are less likely to be part of a value.
USUAL_DELIMITERS = "\t;|,"
RARE_DELIMITERS = "\x1f\x01¦~^，；:# "
ONE_COLUMN = "\n"

PADDED_HEADER = re.compile(r"(.{0,2000}[^,;])([,;])\2++")
NUMBER = re.compile(r"[-+(]?[$€£]?\d[\d.,:/' T-]*[%)]?")
DATUM = re.compile(rf"{NUMBER.pattern}|\S+@\S+\.\w+")
LABEL = re.compile(r"\D{1,40}:( |$)")
SOURCE_CODE = re.compile(r"[{}=<>]|[,;(]$")
MARKDOWN = re.compile(r"\s*(\|?\s*:?-{3,}:?\s*\|.*|```.*|#{2,6} \S.*|[-*] \S.*)")
BILL = re.compile(r"(?i)\b(invoice|receipt|rechnung|quittung|kassenbon|factu[ru]|reçu|recibo|fattura|scontrino)")


@dataclass(frozen=True)
class Trial:
    """The sample as one dialect splits it."""

    dialect: Dialect
    rows: list[Row]

    @cached_property
    def width(self) -> int:
        """Wide rows count for more, so that a long preamble does not outvote a short table."""
        counts = Counter(len(row.cells) for row in self.rows)
        return max(counts, key=lambda width: (width > 1, counts[width] > 1, counts[width] * (width - 1), -width))

    @cached_property
    def regular(self) -> list[Row]:
        return [row for row in self.rows if len(row.cells) == self.width]

    @cached_property
    def values(self) -> list[str]:
        return [cell for row in self.regular for cell in row.cells if cell]

    @property
    def score(self) -> float:
        """High when rows agree in width, and cells are free of quotes and other delimiters."""
        split = sum(len(row.cells) > 1 for row in self.rows)
        agreement = (len(self.regular) + split) / (2 * len(self.rows))
        bare = [piece for row in self.regular for piece in row.pieces if not _is_quoted(piece, self.dialect)]
        debris = sum(_debris(piece) for piece in bare) / (len(self.regular) * self.width)
        return agreement * (1 - debris)

    @cached_property
    def is_spaced(self) -> bool:
        """A space follows nearly every delimiter, as it does punctuation."""
        pieces = [piece for row in self.regular for piece in row.pieces[1:] if piece]
        return bool(pieces) and fmean(piece[0] == " " for piece in pieces) >= 0.8

    @cached_property
    def has_data_column(self) -> bool:
        """Some column holds nothing but numbers, dates or email addresses below its first row."""
        columns = zip(*(row.cells for row in self.regular[1:]), strict=True)
        return any(any(cells) and all(DATUM.fullmatch(cell) for cell in cells if cell) for cells in columns)


def detect_dialect(lines: list[str], *, hinted: bool) -> Dialect | None:
    """None when the lines are no table. `hinted` tells that the file's name or type says that they are."""
    # Under another name, a fence that does not go round the whole file makes it Markdown.
    fences = [line for line in lines if FENCE.match(line)]
    if fences and not hinted and (len(fences) > 2 or not FENCE.match(lines[0])):
        return None
    if lines and (declared := SEPARATOR_LINE.fullmatch(lines[0].rstrip("\r\n"))) and declared[1] not in '"\\':
        trial = _trial(lines, declared[1])
        return replace(trial.dialect, width=trial.width) if trial.rows else trial.dialect
    if (gutters := find_gutters(lines)) and not any(map(BILL.search, lines[:SAMPLE_ROWS])):
        return Dialect(" ", gutters=gutters)
    single = _trial(lines, ONE_COLUMN)
    if not single.rows:
        return None
    padding = _padding(lines[0])
    best = _best_trial(lines, USUAL_DELIMITERS.replace(padding, ""), padding) if padding else None
    if best is None or best.score < 0.9 or not best.has_data_column:
        best = _best_trial(lines, USUAL_DELIMITERS)
    if best is None or best.score < 0.7:
        rare = _best_trial(lines, RARE_DELIMITERS)
        best = rare if rare and _rare_delimiter_holds(rare, hinted=hinted) else best
    if best and not _splits_values(best) and (_is_no_prose(best) if hinted else _is_plainly_a_table(best)):
        return replace(best.dialect, width=best.width)
    return single.dialect if _is_one_column(single, hinted=hinted) else None


def _padding(header: str) -> str:
    """A delimiter that stands only at the end of the header, in a row of its like."""
    padded = PADDED_HEADER.fullmatch(header.rstrip())
    return padded[2] if padded and padded[2] not in padded[1] else ""


def _trial(lines: list[str], delimiter: str, padding: str = "") -> Trial:
    text, edge = "".join(lines[:SAMPLE_ROWS]), re.escape(delimiter)
    in_apostrophes = len(re.findall(rf"(?:^|{edge}) ?'[^'\n]*'(?={edge}|\r?$)", text, re.MULTILINE))
    dialect = Dialect(delimiter, "'" if in_apostrophes > text.count('"') else '"', padding=padding)
    dialect = replace(dialect, wrapped=_is_wrapped(lines[:SAMPLE_ROWS], delimiter))
    return Trial(dialect, list(islice(split_rows(lines, dialect), SAMPLE_ROWS)))


def _is_wrapped(lines: list[str], delimiter: str) -> bool:
    """Rows that are quoted as a whole have quoted cells within them, or else all have the same three cells or more."""
    wrapped = [line for line in lines if WRAPPED_ROW.fullmatch(line.rstrip())]
    if delimiter in lines[0] and sum(f'{delimiter}""' in line for line in wrapped) >= len(lines) / 2:
        return True
    counts = {line.count(delimiter) for line in wrapped}
    is_regular = len(wrapped) == len(lines) > 1 and len(counts) == 1 and min(counts) > 1
    return is_regular and delimiter in USUAL_DELIMITERS and f"{delimiter} " not in lines[0]


def _best_trial(lines: list[str], delimiters: str, padding: str = "") -> Trial | None:
    text = "".join(lines)
    trials = [_trial(lines, delimiter, padding) for delimiter in delimiters if delimiter in text]
    return max((trial for trial in trials if trial.rows and trial.width > 1), key=lambda t: t.score, default=None)


def _is_quoted(piece: str, dialect: Dialect) -> bool:
    piece, quote = piece.strip().removeprefix("="), dialect.quote
    piece = piece.replace('""', '"') if dialect.wrapped else piece
    return len(piece) > 1 and piece[0] == piece[-1] == quote and quote not in piece[1:-1].replace(quote * 2, "")


def _debris(piece: str) -> float:
    """How strongly a cell suggests that it was cut at the wrong character."""
    piece = piece.strip()
    if re.search(r'[\t;|]|^"|"$', piece):
        return 0.8
    return 0.4 if re.search(r"\D,\S|,[^\d\s]|,\d+[.,]", piece) else 0.0


def _rare_delimiter_holds(trial: Trial, *, hinted: bool) -> bool:
    """These characters are common within values, so they have to split every row alike."""
    if len(trial.regular) < max(len(trial.rows), 2):
        return False
    if trial.dialect.delimiter not in ":# ":
        return True
    header = trial.rows[0].cells
    labelled = all(cell and not cell[0].isdigit() for cell in header) and ": " not in trial.rows[0].raw
    return hinted and labelled and trial.has_data_column


def _splits_values(trial: Trial) -> bool:
    """Whether this is one column, under a header, whose values have the delimiter in them."""
    first, *others = trial.rows
    if len(first.cells) > 1:
        return False
    if len(trial.regular) < 2 or (len(trial.regular) < len(trial.rows) / 2 and not trial.has_data_column):
        return True
    if trial.dialect.delimiter != ",":
        return False
    return all(re.fullmatch(r"-?[\d.]+(,\d+)?|[^,]*(, [^-\d,][^,]*)*", row.raw) for row in others)


def _has_decimal_commas_only(row: Row) -> bool:
    """As in "Milk 1,20", where the cuts go through numbers that stand among words."""
    return len(re.findall(r"(?<=[ :])\d[\d.]*,\d{2,3}(?= |$)", row.raw)) == len(row.cells) - 1


def _is_sentence(text: str) -> bool:
    return len(text.split()) > 8


def _is_no_prose(trial: Trial) -> bool:
    """Even under the name of a table, sentences that merely have commas in them are not one."""
    if not trial.is_spaced or trial.has_data_column:
        return True
    return len(trial.regular) == len(trial.rows) and not _is_sentence(trial.rows[0].raw.replace(",", ""))


def _is_plainly_a_table(trial: Trial) -> bool:
    """Without a hint, a table needs a column of data, or else short names over rows that agree in width."""
    rows, regular = trial.rows, trial.regular
    with_two_values = sum(sum(map(bool, row.cells)) > 1 for row in regular)
    if with_two_values < max(2, len(regular) / 2) or _is_other_text(trial):
        return False
    irregular = len(rows) - len(regular)
    if trial.has_data_column:
        unsplit = sum(len(row.cells) == 1 for row in rows)
        return len(regular) >= 0.3 * len(rows) and unsplit <= len(regular) and (not trial.is_spaced or irregular <= 1)
    header = regular[0]
    if SOURCE_CODE.search(header.raw.rstrip()):
        return False
    if trial.is_spaced and trial.dialect.delimiter in ",;":
        is_terse = fmean(len(cell.split()) for cell in trial.values) <= 2
        return not irregular and len(regular) > 2 and is_terse and not any(row.raw.endswith(".") for row in rows)
    has_names = all(len(cell.split()) <= 4 for cell in header.cells) and not header.cells[0][:1].isdigit()
    return has_names and len(regular) >= 0.8 * len(rows)


def _is_other_text(trial: Trial) -> bool:
    """Markdown, logs, lists of labelled values, and invoices or receipts with a table in them."""
    rows, regular = trial.rows, trial.regular
    around = [row for row in rows if len(row.cells) != trial.width or sum(map(bool, row.cells)) <= 2]
    return (
        any(MARKDOWN.fullmatch(row.raw) for row in rows)
        or (trial.dialect.delimiter == "," and sum(map(_has_decimal_commas_only, regular)) > 0.8 * len(regular))
        or sum(bool(LABEL.match(row.cells[0])) for row in regular) > len(regular) / 2
        or (len(around) > 1 and any(BILL.search(row.raw) for row in around))
    )


def _is_one_column(trial: Trial, *, hinted: bool) -> bool:
    cells = [row.cells[0] for row in trial.rows]
    if not hinted:
        return len(cells) > 2 and len(cells[0].split()) <= 3 and all(DATUM.fullmatch(cell) for cell in cells[1:])
    if _is_sentence(cells[0]) or cells[0].startswith("<"):
        return False
    labelled = sum(bool(re.search(r"\w: | {3}|,$", cell)) for cell in cells)
    return labelled < max(2, len(cells) / 3)
