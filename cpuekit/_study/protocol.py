"""The 19 steps of the NPFC's assessment protocol (Kitakado 2021), and where a section falls among them."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

import pandas as pd

# Each step in our words, and what it leaves to people.
PROTOCOL = {
    1: ("Identify the data", "Which data to use"),
    2: ("Judge the data's quality and errors", "Whether they are the best available"),
    3: ("Choose the population and observation models", "The choice"),
    4: ("Set the base and sensitivity cases", "The choice"),
    5: ("Compile the inputs and priors", "The priors"),
    6: ("Fit each case, and check the fit", "Whether the estimates make biological sense"),
    7: ("Look for retrospective patterns", ""),
    8: ("Decide each case's configuration and runs", "The choice"),
    9: ("Estimate biomass and fishing mortality", ""),
    10: ("Estimate the reference points", ""),
    11: ("Set target and limit reference points", "The choice"),
    12: ("Draw the Kobe plots", ""),
    13: ("Say if the stock is overfished, and if overfishing occurs", ""),
    14: ("Decide the base case", "The choice"),
    15: ("Project under alternative catches", "Which catches to try"),
    16: ("Give the risk of each catch", ""),
    17: ("Make decision tables for other states of nature", ""),
    18: ("Choose the acceptable biological catch", "The choice, and the risk to accept"),
    19: ("Advise the Scientific Committee", "The advice"),
}
DECISIONS = (3, 4, 8, 11, 14, 18, 19)
RETROSPECTIVE, BASE_CASE, ADVICE = 7, 14, 19

_BY_COMMAND = {
    "standardize": (1, 2),
    "compare": (2, 2),
    "simulate": (2, 2),
    "steepness": (5, 5),
    "closed-loop": (18, 18),
}
_BY_FIRST_WORD = {"Assumptions": (3, 5), "Retrospective": (7, 7), "Stock": (9, 13), "Projections": (15, 16)}
_FIT = (6, 6)
_STATED = re.compile(r" \(steps? (\d+)(?:[-–](\d+))?\)$")


def place(command: str, title: str) -> tuple[str, tuple[int, int]]:
    """A section's bare title, and the first and last protocol steps that it serves."""
    if stated := _STATED.search(title):
        return title[: stated.start()], (int(stated[1]), int(stated[2] or stated[1]))
    return title, _BY_COMMAND.get(command) or _BY_FIRST_WORD.get(title.partition(" ")[0], _FIT)


def label(span: tuple[int, int]) -> str:
    return f"step {span[0]}" if span[0] == span[1] else f"steps {span[0]}–{span[1]}"


def protocol_table(sections: Mapping[int, Sequence[int]], retrospective: bool) -> pd.DataFrame:
    """`sections` gives the report's section numbers for each step."""
    rows = []
    for number, (task, left) in PROTOCOL.items():
        where = _runs(sections.get(number, ())) or "Not in this study"
        if number == RETROSPECTIVE and sections.get(number) and not retrospective:
            where = "Not run: set peels"
        kind = "People's decision" if number in DECISIONS else "Computed, then judged" if left else "Computed"
        rows.append((number, task, kind, left, where))
    return pd.DataFrame(rows, columns=["Step", "Task", "Kind", "Left to people", "Sections"])


def _runs(numbers: Sequence[int]) -> str:
    """3, 4, 5, 9 as "§3–5, 9"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    return "§" * bool(runs) + ", ".join(f"{run[0]}–{run[-1]}" if run[1:] else str(run[0]) for run in runs)
