"""Give random formulas and filters to the parser and the encoders: each must work or get a plain refusal.

python benchmarks/fuzz_formulas.py [CASES] [SEED]
"""

import random
import sys
import time
import traceback
import warnings
from collections import Counter

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._common.errors import InputError
from cpue._formula.adapt import Context, adapt_formula
from cpue._formula.encoding import encode, reference_values
from cpue._formula.formula import parse_formula
from cpue._logbook.filters import where_holds

GRAMMAR = {
    "F": ["T", "T + T", "T + T + T", "R ~ F", "~ T", "T - T"],
    "R": ["catch", "log(cpue)", "E", "I(catch/effort)", "catch > 0"],
    "T": ["P", "P", "P:P", "P*P", "P/P", "(P + P)^N", "S", "S", "S", "(P|G)", "(N + V||G)", "svc(P)", "offset(E)"],
    "S": ["s(V, O)", "s(V, V, O)", "s(V, O, O)", "te(V, V, O)", "ti(V, V, O, O)", "s(V, V)",
          "te(V, V, V, d=c(2, 1), O)"],
    "O": ["k=N", "k=L", "bs=B", "bs=B", "bs=c(B, B)", "m=N", "m=L", "by=P", "by=G", "fx=TRUE", "id=N", "period=N"],
    "B": [f"'{basis}'" for basis in ("cr", "cs", "cc", "bs", "ps", "tp", "ts", "ds", "re")],
    "P": ["V", "V", "G", "I(E)", "factor(E)", "poly(V, N)", "ns(V, N)", "bs(V, knots=L)", "bs(V, N, degree=N)",
          "ns(V, N, Boundary.knots=L)", "cut(V, N)", "cut(V, L, right=FALSE)", "scale(E)"],
    "V": ["a", "b", "z", "month", "year", "lon", "a", "z", "log(E)", "one", "huge"],
    "G": ["g", "year", "month", "g:year", "flag", "day"],
    "E": ["V", "V", "N", "G", "E + E", "E * E", "E**N", "-E", "(E)", "E ≥ E", "E %in% L", "E not in L", "!E", "E or E",
          "ifelse(E, E, E)", "E == 'x'", "E %% N", "round(E, digits=N)", "is.na(E)"],
    "L": ["c(N, N)", "c(N, N, N)", "N:N", "seq(N, N, by=N)", "seq(N, N, length.out=N)", "[N]", "c()"],
    "N": ["0", "1", "2", "3", "4", "5", "2L", "0.5", "-1", "12", "1e999", "1e-300", "Inf", "NA"],
}  # fmt: skip
AT_THE_LIMITS = [
    "(" * 29 + "a" + "^2:1%%2*3+1>0&a|a)" * 29,
    "I(" + "(" * 27 + "a" + "*2+1>0&a>0)" * 27 + ")",
    " or ".join(["a>1"] * 2800),
    "I(" + "+".join(["a"] * 9000) + ")",
    "+".join(f"I(a+{n})" for n in range(499)),
    "1<" * 9000 + "a",
    "a" + " in (1)" * 2000,
    "a %in% c(" + "1," * 9000 + "1)",
    "cut(a, c(" + "1:9999," * 2000 + "1))",
    "I(" + "scale(" * 27 + "a" + ")" * 28,
    "te(a, b, z, lon, k=200, bs='ps')",
    "te(a, b, z, lon, k=8, bs='ps')",
    "s(a, b, z, lon, m=5)",
    "'" * 19_999,
    "“" * 19_999,
    "`" + " " * 19_998,
]


def generate(symbol: str, rng: random.Random, depth: int = 0) -> str:
    choice = rng.choice(GRAMMAR[symbol] if depth < 6 else GRAMMAR[symbol][:2])
    parts = []
    for before, letter, after in zip(f" {choice}", choice, f"{choice[1:]} ", strict=False):
        alone = letter in GRAMMAR and not (before.isalnum() or after.isalnum())
        parts.append(generate(letter, rng, depth + 1) if alone else letter)
    return "".join(parts)


def damage(text: str, rng: random.Random) -> str:
    place = rng.randrange(len(text) + 1)
    return text[:place] + rng.choice([*"()[],=|~`'\"-+:^ 0é", ""]) + text[place + rng.randrange(3) :]


def simulated_records(size: int = 60) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    numbers = {name: rng.uniform(0.1, 9, size) for name in ("a", "z", "lon", "catch", "effort")}
    codes = {
        "b": rng.integers(4, size=size),
        "month": rng.integers(1, 13, size),
        "year": rng.integers(2001, 2004, size),
    }
    others = {"g": rng.choice(["x", "y", "w"], size), "flag": rng.random(size) < 0.5, "one": 1.0}
    day = pd.Timestamp("2001-01-01") + pd.to_timedelta(codes["b"], "D")
    return pd.DataFrame({**numbers, **codes, **others, "huge": 1e90 * numbers["a"], "day": day})


def as_formula(text: str, records: pd.DataFrame) -> None:
    terms = parse_formula(adapt_formula(text, Context(records))[0])
    assert all(parse_formula(term.label) == (term,) for term in terms), "a label does not parse back"
    for encoder in encode(terms, records):
        for names, matrix in (
            (encoder.fixed_names, encoder.fixed(records)),
            (encoder.random_names, encoder.random(records)),
        ):
            assert matrix.shape == (len(records), len(names)), "the names and the columns differ"
            assert np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all(), (
                "a column is not finite"
            )
    reference_values(terms, records)


def main(count: int, seed: int) -> None:
    warnings.simplefilter("error", RuntimeWarning)
    rng, records, outcomes, slowest = random.Random(seed), simulated_records(), Counter[str](), (0.0, "")
    texts = [generate(rng.choice("FFFE"), rng) for _ in range(count)]
    for text in [*AT_THE_LIMITS, *(damage(text, rng) if rng.random() < 0.2 else text for text in texts)]:
        for read in (as_formula, lambda text, records: where_holds(records, text)):
            start = time.process_time()
            try:
                read(text, records)
                outcomes["accepted"] += 1
            except InputError:
                outcomes["refused"] += 1
            except Exception as error:
                place = traceback.extract_tb(error.__traceback__)
                last = next(frame for frame in reversed(place) if "site-packages" not in frame.filename)
                fault = f"{type(error).__name__} in {last.name}, line {last.lineno}"
                if not outcomes[fault]:
                    print(f"{fault}: {str(error)[:80]}: {text[:150]}")
                outcomes[fault] += 1
            slowest = max(slowest, (time.process_time() - start, text[:60]))
    print(dict(outcomes), f"slowest: {slowest[0]:.1f} CPU seconds, for {slowest[1]}")
    sys.exit(len(outcomes) > 2)


if __name__ == "__main__":
    main(*(int(value) for value in [*sys.argv[1:], *["10000", "0"][len(sys.argv) - 1 :]]))
