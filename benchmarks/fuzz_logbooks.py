"""Feed mutated squares, exchange files, species rows and joined tables to `check`. Anything but a refusal fails.

Usage: python benchmarks/fuzz_logbooks.py [CPU SECONDS FOR EACH] [SEED]
"""

import logging
import random
import runpy
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from pathlib import Path

from fuzz_readers import mutate

from cpue._logbook.squares import KINDS
from cpuekit import InputError, check

INVENTED = runpy.run_path(str(Path(__file__).parents[1] / "tests/cpue/reading/test_formats.py"))
HAULS = "haul,year,lon,lat,hours,sst\n1,2019,160.5,40,2,-9\n2,2019,161,41,3,12.5\n3,2020,162,42,1,-9999\n"
CATCHES = "haul,year,species,catch\n1,2019,A,1.5\n1,2019,B,2\n2,2019,B,\n4,2020,A,3\n"
SQUARES = [
    f"year,square,effort,catch\n2019,{first},1,2\n2020,{second},1,0\n"
    for first, second in (("37F4", "31E4"), ("6205065", "34100202"), ("3414:227:3", "7501:114"))
]


def targets(folder: Path) -> dict[str, tuple[Callable[[bytes], object], list[str]]]:
    path, hauls, catches = (folder / f"{name}.csv" for name in ("input", "hauls", "catches"))
    hauls.write_text(HAULS)
    catches.write_text(CATCHES)
    by_haul = {"on": "haul", "haul": "haul", "species": "species=A", "missing": "-9", "blank_catch": "zero"}

    def checking(*cases: tuple[Path, dict[str, object]]) -> Callable[[bytes], object]:
        def run(data: bytes) -> object:
            path.write_bytes(data)
            source, options = cases[len(data) % len(cases)]
            return repr(check(source, **options))  # type: ignore[arg-type]

        return run

    return {
        "codes": (
            lambda data: [read(data.decode(errors="replace")) for read in KINDS.values()],
            ["37F4", "6205065", "62050014500", "34100202", "7501:114:383:4"],
        ),
        "squares": (checking((path, {}), (path, {"square": "square"})), SQUARES),
        "DATRAS": (checking((path, {})), [INVENTED["HH"] + INVENTED["HL"] + INVENTED["CA"]]),
        "formats": (checking((path, {})), [INVENTED[name] for name in ("EFLALO", "ICCAT", "IOTC")]),
        "hauls": (
            checking((path, {"join": catches, **by_haul}), (catches, {"join": path, **by_haul})),
            [HAULS],
        ),
        "catches": (
            checking((path, {"join": hauls, **by_haul}), (hauls, {"join": path, **by_haul})),
            [CATCHES],
        ),
    }


def main() -> None:
    seconds = int(sys.argv[1]) if sys.argv[1:] else 20
    seed = int(sys.argv[2]) if sys.argv[2:] else 1
    logging.disable()
    warnings.simplefilter("error", RuntimeWarning)
    crashes: dict[str, str] = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, (run, samples) in targets(Path(folder)).items():
            rng, end, tried, refused = random.Random(seed), time.process_time() + seconds, 0, 0
            while time.process_time() < end and tried < 50_000:
                data = mutate(rng.choice(samples).encode(), rng)
                tried += 1
                try:
                    run(data)
                except InputError:
                    refused += 1
                except Exception as error:
                    last = [f for f in traceback.extract_tb(error.__traceback__) if "cpue" in f.filename][-1]
                    crashes.setdefault(
                        f"{Path(last.filename).name}:{last.lineno}", f"{error!r:.90} {data[:330]!r}"
                    )
            print(f"{name:10} {tried:8,} inputs, {refused:7,} refused", flush=True)
    for place, example in crashes.items():
        print(f"CRASH {place}: {example}")
    sys.exit(bool(crashes))


if __name__ == "__main__":
    main()
