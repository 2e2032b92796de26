"""Reading and checking a study file. Nothing here is fitted."""

import json
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cpuekit import InputError, run_study
from cpuekit._cli import build_app
from cpuekit._commands import ANALYSES
from cpuekit._study.file import read_study
from cpuekit._study.inputs import plan_jobs
from cpuekit._study.keys import REFUSED, keys_of
from cpuekit._study.record import digest_of, input_digests

A = '[standardize.a]\nlogbook = "a.csv"\nmethod = "glm"\n'
B = '[standardize.b]\nlogbook = "b.csv"\n'
ASSESS = '[assess.x]\ncase = "taipei-2019-base2"\n'
reusing_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


def jobs_of(path):
    return {job.step.name: job for job in plan_jobs(read_study(path), path.parent / "out")}


@pytest.mark.parametrize("command", list(ANALYSES))
def test_the_keys_are_the_commands_options(command):
    options = {own.name for own in build_app().commands[command].params}
    assert set(keys_of(command)) == options - {*REFUSED, "template", "print_case"}


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (B + 'covariate = "sst"', r"\[standardize.b\]: `covariate` is not an option.*'covariates'"),
        (B + 'knots = "50"', r"`knots` is '50'. Give a whole number"),
        (B + "knots = true", "`knots` is True"),
        (B + "seed = -1", "`seed` must be.*not -1"),
        (B + "cluster_weight = nan", "`cluster_weight` is nan"),
        (B + "year_start = 2\nyear-start = 3", "given twice"),
        (B + 'title = "x"', "Move it above the first step"),
        (B + 'method = "spd"', r"\[standardize.b\].*method 'spd'.*'spde'"),
        (B + 'family = "gama"', "family 'gama'.*'gamma'"),
        (B + 'spatiotemporal = "ar2"', "'ar2'.*'ar1'"),
        (B + 'method = "glm"\nknots = 5', "`knots` does not apply to `method = .glm.`"),
        (B + 'covariates = "sstt"', r"\[standardize.b\].*sstt"),
        (B + 'effort = "hooks"', r"\[standardize.b\].*hooks"),
        (B + 'grid = "b.cvs"', "`grid`: there is no 'b.cvs'. Did you mean 'b.csv'"),
        (B + 'grid = "."', "is not a file"),
        (B + 'grid = "https://example.invalid/grid.csv"', "is an address"),
        (B + 'previous = "@aa"', "`previous`: '@aa' names no step. Did you mean '@a'"),
        (B + 'previous = "a"', "write '@a'"),
        (B + 'previous = "@a/../../a.csv"', "is not a file in the folder"),
        (B + 'previous = "@b"', "need their own results"),
        (B + 'out = "elsewhere"', "`out` cannot be set"),
        (B + 'grid = "data\\grid.csv"', "Write paths with /"),
        ("[standardize.b]", "`logbook` is missing"),
        ("[standardise.b]", "`standardise` is neither.*'standardize'"),
        ("[assess]\ndraws = 50", r"\[assess.NAME\]"),
        ("[steepness.A]", "would share a folder"),
        ('[steepness."../up"]', "cannot name a step"),
        ("[steepness.figures]", "cannot name a step"),
        ('[steepness.h]\nearly_mortality = "mcgurck"', "'mcgurk'"),
        ('[compare.c]\nlogbook = "a.csv"\nscheduler = "cluster"', "cannot name an address"),
        ('[compare.c]\nlogbook = "a.csv"\nmethods = ["binery"]', "'binary'"),
        ('[simulate.s]\ncheckpoint = "elsewhere"', "`checkpoint` cannot be set"),
        ('[simulate.s]\ntruth = "@a"', "Add save_fit = true"),
        ('[simulate.s]\nmethods = "glmm"', "'glm'"),
        ('[assess.x]\ncase = "taipei-2019-bas2"', "`case`.*'taipei-2019-base2'"),
        ('[assess.x]\ncase = { extends = "taipei-2019-base2", curv = "fox" }', "'curve'"),
        (ASSESS + 'index = "@a"', "would ignore a"),
        (ASSESS + "draws = 5", "`draws` must be.*not 5"),
        ('[two-age.t]\nscenario = "2-40"', "`scenario.*'2-4'"),
        ('[seasonal.t]\nindex = "@a"', "Give `catch = .FILE.`"),
        ('[closed-loop.c]\ntruth = "@a"', "name a step of assess or two-age or seasonal"),
        ('[closed-loop.c]\nrules = ["hocky-stick"]', "'hockey-stick'"),
    ],
)
def test_a_fault_in_a_later_step_is_named_before_any_fit(write_study, later, message):
    path = write_study(A + later)
    with pytest.raises(InputError, match=message):
        run_study(path)
    assert not path.with_name("s-results").exists()


@pytest.mark.parametrize(
    ("head", "body", "message"),
    [
        ("", A, "`format` is missing"),
        ("format = 2\nnovelty = 1\n", A, "Upgrade cpuekit"),
        ("format = true\n", A, "`format` is True"),
        ("format = 1\n", "", "has no step"),
        ("format = 1\nconfidental = true\n", A, "'confidential'"),
        ("format = 1\nconfidential = true\n", A + "confidential = false", "whole study is confidential"),
        ("format = 1\nconfidential = true\n", A + "save_fit = true", "`save_fit = true` cannot go with"),
    ],
)
def test_faults_in_the_settings(write_study, head, body, message):
    with pytest.raises(InputError, match=message):
        run_study(write_study(body, head))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_files_as_windows_saves_them(write_study, encoding):
    path = write_study(A, 'format = 1\ntitle = "サンマ"\n')
    expected = read_study(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert read_study(path) == expected


def test_a_code_page_is_not_guessed(write_study):
    path = write_study("")
    path.write_bytes(f'format = 1\ntitle = "サンマ"\n{A}'.encode("cp932"))
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        read_study(path)


def test_the_seed_serves_the_steps_that_set_none(write_study):
    path = write_study(A + B + "seed = 3", "format = 1\nseed = 7\n")
    assert [step.options["seed"] for step in read_study(path).steps.values()] == [7, 3]
    assert [step.options["seed"] for step in read_study(path, 9).steps.values()] == [9, 3]


def test_words_stay_words_and_paths_start_from_the_file(write_study):
    steps = '[two-age.t]\nsteepness = "0.8"\nindex = ["J=@a", { K = "b.csv#Sheet" }]\n'
    path = write_study(steps + A + 'strata = "lon=150"\n[closed_loop.c]\ntruth = "seasonal"')
    jobs, folder = jobs_of(path), path.parent
    assert list(jobs) == ["a", "t", "c"]
    assert jobs["t"].options == {
        "steepness": "0.8",
        "index": [{"J": str(folder / "out/a/index.csv")}, {"K": f"{folder / 'b.csv'}#Sheet"}],
    }
    assert (jobs["a"].options["strata"], jobs["c"].options["truth"]) == ("lon=150", "seasonal")


@pytest.mark.parametrize(
    ("step", "named", "unnamed"),
    [
        ('[assess.x]\nindex = "ct.csv"', "ct.csv", "ct_covariance.csv"),
        ('[assess.x]\nindex = "all.zip#ct.csv"', "all.zip", "ct_covariance.csv"),
        (A + 'regions = "areas.shp"', "areas.shp", "areas.prj"),
        (A + 'mesh = "mesh"', "mesh/vertices.csv", "mesh/triangles.csv"),
        ('[closed-loop.c]\ntruth = "fit"', "fit/summary.csv", "fit/fit.json"),
        ('[assess.x]\ncase = "cases/mine.toml"', "cases/mine.toml", "cases/parent.toml"),
        ('[assess.x]\ncase = { extends = "cases/mine.toml" }', "cases/mine.toml", "cases/parent.toml"),
    ],
)
def test_files_that_a_reader_finds_by_itself_count(write_study, step, named, unnamed):
    path = write_study(step)
    (path.parent / named).parent.mkdir(exist_ok=True)
    (path.parent / named).write_text('extends = "parent.toml"')
    digests = []
    for year in (1990, 1991):
        (path.parent / unnamed).write_text(f"first_year = {year}")
        digests += [input_digests(job) for job in jobs_of(path).values()]
    assert digests[0] != digests[1]


OPTIONS = {"logbook": "a.csv", "knot_placement": "uniform", "min_vessel_years": 2, "reml": True, "cell": 0.5}
DEFAULTS = {"method": "spde", "knots": 100, "cluster_weight": 1, "save_fit": False}


@reusing_folder
@given(
    st.permutations([*OPTIONS, *DEFAULTS]), st.sets(st.sampled_from(list(DEFAULTS))), st.sampled_from("-_")
)
def test_order_spelling_and_written_defaults_change_nothing(write_study, order, left_out, mark):
    def digest(names):
        lines = [f"{name.replace('_', mark)} = {json.dumps((OPTIONS | DEFAULTS)[name])}" for name in names]
        return digest_of(read_study(write_study("\n".join(["[standardize.a]", *lines]))).steps["a"].options)

    assert digest([name for name in order if name not in left_out]) == digest(OPTIONS)
    assert digest([name for name in order if name != "reml"]) != digest(OPTIONS)


texts = st.text("a@/\\.#=~: \0é", max_size=8) | st.sampled_from(["@a", "a.csv", "@a/index.csv", "x" * 300])
values = st.recursive(
    (texts | st.integers(-2, 2) | st.booleans()).map(json.dumps) | st.sampled_from(["inf", "2020-01-01"]),
    lambda inner: (
        st.lists(inner, max_size=2).map(lambda own: f"[{', '.join(own)}]")
        | st.builds("{{ {} = {} }}".format, st.sampled_from(["CT", "extends", "ensemble"]), inner)
    ),
    max_leaves=3,
)


@settings(reusing_folder, max_examples=400)
@given(st.sampled_from(list(ANALYSES)), texts | st.just("b") | st.just("c"), values, st.data())
def test_any_step_is_refused_or_stays_in_the_result_folder(write_study, command, name, value, data):
    key = data.draw(st.sampled_from([name for name, own in keys_of(command).items() if own.names_files]))
    logbook = 'logbook = "b.csv"\n' * ("logbook" in keys_of(command) and key != "logbook")
    path = write_study(f"{A}[{command}.{json.dumps(name)}]\n{logbook}{key} = {value}")
    out = (path.parent / "out").resolve()
    with suppress(InputError):
        for job in jobs_of(path).values():
            assert job.folder.resolve().parent == out
            assert all(own.path.resolve().is_relative_to(out / own.step) for own in job.inputs if own.step)
            input_digests(job)
