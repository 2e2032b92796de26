"""Large logbooks and the reference cases: this tree beside an earlier release and the peers.

    python benchmarks/workloads.py RELEASE FOLDER [ROW ...] [--only PROGRAM,...] [--minutes N]

RELEASE is a checkout of the release to compare with. Each result is saved in FOLDER as it comes. A later call
keeps those of the slow peers, and runs the rest again. One process runs at a time, on one
thread and in 20 GB of address space. A peer is stopped after N minutes of CPU time (20), or at ten times the
time of a peer that has finished the row. One that was stopped runs again if N is raised.
The albacore row and the reference cases need ../shared.
"""

import argparse
import json
import logging
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from whole_process import ONE_THREAD, Cost, attempt, compile_bytecode

HERE = Path(__file__).resolve().parent
SHARED = HERE.parents[1] / "shared"
ADDRESS_SPACE = 20_000_000_000
LONGEST_SECONDS = 1200
NEAR_THE_LIMIT = 0.9  # a process that is stopped at its limit can report less CPU time than that
REPEATED_BELOW, REPEATS = 15, 9  # a run of fewer CPU seconds is repeated, and its median is given
SAURY_RECORDS = (100_000, 1_000_000, 10_000_000)
REFERENCE_CASES = (
    *("cod-delta-gamma", "cod-gengamma", "dogfish-separate-ranges"),
    *("albacore-negbin-ar1", "saury-lognormal", "saury-gamma-ar1"),
)
NOT_IN_RELEASE = ("cod-gengamma", "dogfish-separate-ranges")
CASE_OPTIONS = (
    *("family", "spatiotemporal", "encounter_spatiotemporal"),
    *("covariates", "density", "anisotropy", "separate_ranges"),
)

Result = dict[str, Any]


@dataclass(frozen=True)
class Row:
    """`case` is the folder that sdmTMB and bam read. It is written from the row's own mesh if it is absent."""

    records: Path
    model: dict[str, Any]
    peers: tuple[str, ...] = ()
    case: Path = Path()
    reading: dict[str, Any] = field(default_factory=dict)
    with_release: bool = True


def all_rows(folder: Path) -> dict[str, Row]:
    recent, longline = folder / "recent.csv", folder / "longline.csv"
    delta = {"family": "delta-lognormal", "spatiotemporal": "iid", "knots": 60}
    rows = {
        "trips": Row(recent, {"method": "glm", "covariates": "(1|trip)"}, ("lme4", "glmmTMB", "bam"), folder),
        "vessels": Row(longline, delta | {"covariates": "(1|vessel)"}, ("sdmTMB", "bam"), folder / "vessels"),
        "both": Row(
            longline, delta | {"covariates": "(1|vessel) + (1|trip)"}, ("sdmTMB", "bam"), folder / "both"
        ),
    }
    for name, records in (("tenth", folder / "tenth/longline.csv"), ("whole", longline)):
        glm = {"method": "glm", "covariates": "(1|trip)"}
        rows[f"trips-{name}"] = Row(records, glm, with_release=False)
    rows["both-tenth"] = Row(folder / "tenth/longline.csv", rows["both"].model, with_release=False)
    fixed = delta | {"covariates": "factor(vessel) + (1|trip)"}
    rows["fixed-vessels"] = Row(longline, fixed, with_release=False)
    saury = {"covariates": "sst + I(sst^2) + (1|vessel)"}
    for count in SAURY_RECORDS:
        rows[f"records-{count}"] = Row(folder / f"saury-{count}.csv", saury)
    rows["knots-1000"] = Row(folder / "saury-100000.csv", saury | {"knots": 1000})
    if not SHARED.is_dir():
        print("The albacore rows and the reference cases are skipped: they need ../shared.")
        return rows
    archive = SHARED / "real/wcpfc/WCPFC_L_PUBLIC_BY_YY_MM.zip"
    reading = {"catch": "ALB_N", "effort": "HHOOKS", "cell": 5, "corner": "sw"}
    rows["archive"] = Row(archive, {"spatiotemporal": "ar1"}, reading=reading)
    where = "lat < 0 and year >= 1960 and year <= 2022"
    rows["quarters"] = Row(
        archive,
        {"family": "negbin", "spatiotemporal": "ar1", "knots": 150, "time_step": "quarter"},
        ("sdmTMB",),
        folder / "quarters",
        reading | {"where": where},
    )
    for name in REFERENCE_CASES:
        own = SHARED / "reference" / name
        case = json.loads((own / "case.json").read_text())
        model = {key: case[key] for key in CASE_OPTIONS if case.get(key)}
        model |= {"mesh": own, "grid": own / case["grid"]}
        rows[name] = Row(own / case["records"], model, ("sdmTMB",), own, {}, name not in NOT_IN_RELEASE)
    return rows


def write_inputs(row: Row) -> None:
    if not row.records.exists():
        folder, name = row.records.parent, row.records.stem
        folder.mkdir(exist_ok=True)
        sets_and_vessels = (40_000, 200) if folder.name == "tenth" else ()
        arguments: list[object] = [HERE / "make_longline.py", folder, *sets_and_vessels]
        if name.startswith("saury-"):
            arguments = [HERE / "make_logbook.py", row.records, name.removeprefix("saury-")]
        subprocess.run([sys.executable, *map(str, arguments)], check=True)
    if "sdmTMB" in row.peers and not (row.case / "case.json").exists():
        write_case(row)


def write_case(row: Row) -> None:
    """The records, grid and mesh as cpuekit prepares them, taken from a fit with no terms."""
    import cpuekit

    logging.getLogger("cpuekit").setLevel(logging.ERROR)
    logbook = cpuekit.read_logbook(row.records, **row.reading)
    shape = {key: row.model[key] for key in ("knots", "time_step") if key in row.model}
    setup = cpuekit.standardize(logbook, spatiotemporal="off", **shape)._fit.setup
    wanted = ("year", "quarter", "x", "y", "catch", "effort", "vessel", "trip")
    records, case = setup.records.filter(wanted), row.model | {"records": "records.csv", "grid": "grid.csv"}
    if setup.season:
        records, case["density"] = records.assign(step=setup.time_of(records)), "factor(quarter)"
    row.case.mkdir(exist_ok=True)
    records.to_csv(row.case / "records.csv", index=False)
    setup.grid[["x", "y", "area"]].to_csv(row.case / "grid.csv", index=False)
    assert setup.mesh is not None
    pd.DataFrame(setup.mesh.vertices, columns=[*"xy"]).to_csv(row.case / "vertices.csv", index=False)
    pd.DataFrame(setup.mesh.triangles, columns=[*"abc"]).to_csv(row.case / "triangles.csv", index=False)
    (row.case / "case.json").write_text(json.dumps(case))


@dataclass(frozen=True)
class Job:
    """`answer` is the JSON file that the command writes."""

    command: list[object]
    answer: Path
    seconds: int
    environment: dict[str, str]


def run_in_turns(jobs: dict[str, Job]) -> dict[str, Result]:
    """Short jobs are repeated in turns, so that a change in the machine's speed affects them alike."""
    costs: dict[str, list[Cost]] = {program: [] for program in jobs}
    for _ in range(REPEATS):
        for program, job in jobs.items():
            own, limits = (
                costs[program],
                {resource.RLIMIT_AS: ADDRESS_SPACE, resource.RLIMIT_CPU: job.seconds},
            )
            if not own or (own[0].cpu < REPEATED_BELOW and not own[0].status):
                own.append(attempt(job.command, ONE_THREAD | job.environment, limits))
    return {program: median_result(job, costs[program]) for program, job in jobs.items()}


def median_result(job: Job, costs: list[Cost]) -> Result:
    cost = sorted(costs, key=lambda cost: cost.cpu)[len(costs) // 2]
    result: Result = {"cpu": cost.cpu, "gigabytes": cost.gigabytes}
    if cost.status:
        stopped = cost.status < 0 and cost.cpu > NEAR_THE_LIMIT * job.seconds
        cause = f"status {cost.status}. {' '.join(cost.output.split())[-300:]}"
        return result | {"failure": "stopped" if stopped else cause}
    written = json.loads(job.answer.read_text())
    return result | {key: written[key] for key in ("peer", "log_likelihood") if key in written}


def tree_job(tree: Path, row: Row, out: Path) -> Job:
    options = (row.reading | row.model).items()
    flags = [f"--{key.replace('_', '-')}" + ("" if value is True else f"={value}") for key, value in options]
    command = [sys.executable, "-P", "-m", "cpuekit", "standardize", row.records, *flags, "--no-report"]
    return Job([*command, "--out", out], out / "fit.json", LONGEST_SECONDS, {"PYTHONPATH": str(tree)})


def peer_job(peer: str, row: Row, answer: Path, seconds: int) -> Job:
    arguments: list[object]
    if row.model.get("method") == "glm":
        arguments = [HERE / "peers/trips.R", row.records, answer, peer]
    else:
        arguments = [HERE / f"peers/{peer.lower()}.R", row.case, answer]
        arguments += ["profile"] * (row.model["family"] == "lognormal")
    return Job(["Rscript", *arguments], answer, seconds, {})


def was_cut_short(result: Result, seconds: int) -> bool:
    return result.get("failure") == "stopped" and result["cpu"] < NEAR_THE_LIMIT * seconds


def differences(out: Path, ours: Path) -> str:
    """The largest proportional differences from our yearly totals, and from their standard errors."""
    if not (ours / "index.csv").exists():
        return ""
    own, theirs = pd.read_csv(ours / "index.csv"), {}
    if (out / "index.csv").exists():
        theirs = dict(pd.read_csv(out / "index.csv")[["total", "se_log", "total_se_log"]])
    elif (answer := out.with_suffix(".json")).exists():
        theirs = {"total": pd.Series(json.loads(answer.read_text()).get("total"))}
    return "".join(
        f"; {name} {(values / own[name] - 1).abs().max():.0e}"
        for name, values in theirs.items()
        if len(values) == len(own)
    )


def describe(result: Result, ours: Result | None) -> str:
    line = f"{result['cpu']:.1f} CPU s, {result['gigabytes']:.2f} GB"
    if "failure" in result:
        return f"{line}; did not finish: {result['failure']}"
    if ours and ours is not result and "failure" not in ours:
        line += f"; {result['cpu'] / ours['cpu']:.2f} times our time"
        if "log_likelihood" in result:
            line += f"; log-likelihood {result['log_likelihood'] - ours['log_likelihood']:+.1e} from ours"
    return line


def saved_results(folder: Path, name: str) -> dict[str, Result]:
    """One row's results, by program."""
    paths = sorted(folder.glob(f"{name}.*.result"))
    return {path.suffixes[-2][1:]: json.loads(path.read_text()) for path in paths}


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("release", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--only", help="release, cpuekit or the names of peers")
    parser.add_argument("--minutes", type=float, default=LONGEST_SECONDS / 60)
    asked = parser.parse_args()
    folder = asked.folder
    folder.mkdir(parents=True, exist_ok=True)
    rows = {name: row for name, row in all_rows(folder).items() if name in asked.rows or not asked.rows}
    for tree in (asked.release, HERE.parent):
        compile_bytecode(tree)
    # A child's peak memory starts at its parent's, so this process must stay small.
    with ProcessPoolExecutor(1) as pool:
        list(pool.map(write_inputs, rows.values()))

    def run_and_save(name: str, jobs: dict[str, Job]) -> None:
        wanted = {key: job for key, job in jobs.items() if not asked.only or key in asked.only.split(",")}
        for program, result in run_in_turns(wanted).items():
            (folder / f"{name}.{program}.result").write_text(json.dumps(result))
            print(f"{name}, {program}: {describe(result, None)}", flush=True)

    for name, row in rows.items():
        beside: dict[str, Job] = {}
        for peer in row.peers:
            own = saved_results(folder, name)
            finished = [own[p]["cpu"] for p in row.peers if p in own and "failure" not in own[p]]
            seconds = int(min([60 * asked.minutes, *(10 * cpu for cpu in finished)]))
            job = peer_job(peer, row, folder / f"{name}-{peer}.json", seconds)
            if peer not in own or was_cut_short(own[peer], seconds):
                run_and_save(name, {peer: job})
            if (result := saved_results(folder, name).get(peer)) and "failure" not in result:
                beside |= {peer: job} if result["cpu"] < REPEATED_BELOW else {}
        trees = {"release": asked.release} if row.with_release else {}
        trees["cpuekit"] = HERE.parent
        run_and_save(
            name, beside | {key: tree_job(own, row, folder / f"{name}-{key}") for key, own in trees.items()}
        )

    for name in rows:
        print(f"\n{name}")
        results = saved_results(folder, name)
        for program, result in results.items():
            line = describe(result, results.get("cpuekit"))
            if program != "cpuekit" and "failure" not in result:
                line += differences(folder / f"{name}-{program}", folder / f"{name}-cpuekit")
            print(f"  {result.get('peer', program)}: {line}")


if __name__ == "__main__":
    main()
