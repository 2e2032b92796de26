"""The cost of influence and of the step refits: python benchmarks/influence.py [RECORDS]."""

import sys
import time
import tracemalloc

import cpuekit
from cpue._derived.influence.annual import influence_tables
from cpue._derived.influence.steps import step_indices
from simulate._fishery.saury import saury_logbook


def main(records: int) -> None:
    logbook = saury_logbook(records)[0]
    result = cpuekit.standardize(logbook, covariates="sst + I(sst^2) + factor(month) + (1|vessel)")
    started = time.process_time()
    influence_tables(result._fit)
    print(f"{records:,} records: influence {time.process_time() - started:.3f} CPU s")
    tracemalloc.start()
    influence_tables(result._fit)
    print(f"  its peak memory {tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
    tracemalloc.stop()
    started = time.process_time()
    step_indices(result._fit, result.index["index"].to_numpy())
    print(f"  step refits {time.process_time() - started:.2f} CPU s")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
