"""Runs a corpus scorer against a throwaway server, and holds the result to the level that was reached.

    python -m benchmarks.accuracy PATH/TO/score.py

The scorer fails a group that is below its target. This also fails if more values are wrong, more of those are
unflagged, or more bills are flagged than the limits here allow.
"""

import re
import subprocess
import sys

from benchmarks.harness import Installation, new_token

# OCR can differ by a character between processors, so the limits leave a little room.
MOST_WRONG = 4
MOST_SILENT = 2
MOST_BILLS_FLAGGED = 5


def main(scorer: str) -> int:
    with Installation() as installation:
        url = installation.serve().url
        command = [sys.executable, scorer, "-v", "--url", url, "--token", new_token(installation)]
        scored = subprocess.run(command, stdout=subprocess.PIPE, text=True)
    print(scored.stdout, end="")
    summary = re.search(r"(\d+)/(\d+) right, (\d+) silent", scored.stdout)
    if scored.returncode or summary is None:
        return 1
    right, values, silent = map(int, summary.groups())
    flagged = sum(map(int, re.findall(r"^\S*(?:invoices|receipts) .*% +(\d+)/\d+ +\d+$", scored.stdout, re.MULTILINE)))
    if values - right > MOST_WRONG or silent > MOST_SILENT or flagged > MOST_BILLS_FLAGGED:
        print(f"Below the level reached: {values - right} wrong, {silent} of them unflagged, {flagged} bills flagged.")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
