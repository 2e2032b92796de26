"""Running a study: what is redone, what is written, and the one report."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

import cpuekit
from cpue._review.analysis import Analysis
from cpuekit import InputError, run_study
from cpuekit._cli import build_app
from cpuekit._study import api, record
from tests.browser import check_report

CHAIN = """
[standardize.after]
logbook = "b.csv"
method = "nominal"
previous = "@a"

[standardize.a]
logbook = "a.csv"
method = "nominal"

[standardize.b]
logbook = "b.csv"
method = "nominal"
"""


def redone(path, report=False, **options):
    steps = run_study(path, report=report, **options).steps
    return dict(steps.loc[steps["redone"], ["step", "reason"]].to_numpy())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def finished(write_study):
    path = write_study(CHAIN)
    assert list(redone(path)) == ["a", "after", "b"]
    return path


def test_a_step_writes_what_its_command_does(write_study, tmp_path):
    path = write_study('[standardize.a]\nlogbook = "a.csv"\nmethod = "glm"\nwhere = "year > 2005"')
    out = run_study(path, report=False).out
    logbook = cpuekit.read_logbook(path.with_name("a.csv"), where="year > 2005")
    cpuekit.standardize(logbook, method="glm").write(tmp_path / "alone", report=False)
    tables = {name: data for name, data in contents(tmp_path / "alone").items() if name.suffix == ".csv"}
    assert Path("index.csv") in tables and tables.items() <= contents(out / "a").items()
    assert {own.name for own in path.parent.iterdir()} == {"a.csv", "b.csv", "s.toml", "s-results"}


def test_nothing_is_redone_after_a_move(finished, tmp_path, monkeypatch):
    shutil.copytree(finished.parent, tmp_path / "moved", copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path / "moved")
    assert redone("s.toml") == {}


def test_a_changed_logbook_redoes_its_index_and_what_follows(finished, logbooks):
    finished.with_name("a.csv").write_text(logbooks[2])
    before = contents(finished.parent)
    assert redone(finished, dry_run=True) == {"a": "a.csv changed", "after": "it follows a"}
    assert contents(finished.parent) == before
    assert list(redone(finished)) == ["a", "after"]
    out, fresh = (
        finished.with_name("s-results"),
        run_study(finished, out=finished.with_name("new"), report=False),
    )
    for name in ("study.json", "after/index_against_previous.csv"):
        assert (out / name).read_bytes() == (fresh.out / name).read_bytes()


def test_the_same_index_again_redoes_nothing_more(finished, logbooks):
    finished.with_name("a.csv").write_text(logbooks[0].replace("sst", "temperature"))
    assert list(redone(finished)) == ["a"]


def test_options_and_the_version_count(finished, write_study, monkeypatch):
    assert redone(write_study(CHAIN + 'months = "8-10"')) == {"b": "months changed"}
    monkeypatch.setattr(record, "__version__", "99")
    assert list(redone(finished)) == ["a", "after", "b"]


@pytest.mark.parametrize("name", ["index.csv", "step.json"])
def test_an_edited_or_missing_output_is_redone(finished, name):
    file = finished.with_name("s-results") / "a" / name
    original = file.read_bytes()
    file.write_bytes(original + b"\n")
    assert redone(finished) == {"a": f"its {name} was edited"}
    file.unlink()
    assert redone(finished) == {"a": f"its {name} is missing"}
    assert file.read_bytes() == original


def test_an_interrupted_study_has_no_stale_summary_and_resumes(finished, logbooks, monkeypatch):
    def fail_after_a(job, **machine):
        if job.step.name == "after":
            raise KeyboardInterrupt
        return run_job(job, **machine)

    run_job, out = api.run_job, finished.with_name("s-results")
    before = contents(out / "after")
    finished.with_name("a.csv").write_text(logbooks[2])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(api, "run_job", fail_after_a)
        run_study(finished, report=False)
    assert json.loads((out / "study.json").read_bytes()) == {"format": 1, "complete": False}
    assert contents(out / "after") == before
    assert list(redone(finished)) == ["after"]


def test_a_result_named_by_its_path_or_left_over_is_pointed_out(finished, write_study):
    with pytest.raises(InputError, match="Name its result as '@a'"):
        run_study(write_study(CHAIN.replace("@a", "s-results/a/index.csv")))
    with pytest.raises(InputError, match="which that step does not write"):
        run_study(write_study(CHAIN.replace("@a", "@a/indx.csv")), report=False)
    result = run_study(write_study(CHAIN.partition("[standardize.b]")[0]), report=False)
    assert "no longer in the study" in result.warnings[-1] and (result.out / "b/index.csv").exists()


@pytest.mark.parametrize("link", ["s-results", "s-results/a"])
def test_no_link_is_written_through(write_study, tmp_path, link):
    path, elsewhere = write_study(CHAIN), tmp_path / "elsewhere"
    elsewhere.mkdir()
    (path.parent / link).parent.mkdir(exist_ok=True)
    (path.parent / link).symlink_to(elsewhere)
    with pytest.raises(InputError, match="is a link"):
        run_study(path)
    assert not any(elsewhere.iterdir())


def test_kept_steps_stay_in_the_report_and_a_failed_one_is_never_forgotten(write_study, monkeypatch):
    path = write_study(CHAIN.partition("[standardize.b]")[0])
    with monkeypatch.context() as patch:
        patch.setattr(Analysis, "converged", property(lambda own: not own.logbook.source.endswith("a.csv")))
        out = run_study(path).out
    first = contents(out)
    page = first[Path("report.html")].decode()
    assert "It depends on a, which did NOT converge" in page and "People&#39;s decision" in page
    assert page.count("<img") == len(list((out / "figures").rglob("*.png"))) > 3
    (out / "report.html").unlink()
    monkeypatch.setattr(api, "run_job", None)
    run = CliRunner().invoke(build_app(), ["run", str(path)])
    assert run.exit_code == 3 and "unchanged; NOT converged" in run.output
    assert contents(out) == first


@pytest.mark.slow
def test_a_confidential_study_names_no_vessel(write_study):
    step = '[standardize.a]\nlogbook = "a.csv"\nmethod = "glm"\ncovariates = "(1|vessel)"\n'
    path = write_study(step + "where = \"vessel != 'Kaiyo0'\"")
    records = pd.read_csv(path.with_name("a.csv"))
    records["vessel"] = [f"Kaiyo{number}" for number in pd.factorize(records["vessel"])[0]]
    records.to_csv(path.with_name("a.csv"), index=False)
    assert any(b"Kaiyo" in data for data in contents(run_study(path, report=False).out).values())
    path.write_text("confidential = true\n" + path.read_text())
    written = contents(run_study(path).out)
    assert Path("report.html") in written and not [name for name in written if b"Kaiyo" in written[name]]


def test_a_redirected_title_is_utf8(write_study, cli, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    assert (
        "サンマ 2019"
        in cli("run", write_study(CHAIN, 'format = 1\ntitle = "サンマ 2019"\n'), "--dry-run").stdout
    )


@pytest.mark.slow
def test_the_documented_example_with_more_commands(tmp_path, cli):
    manual = (Path(__file__).parents[3] / "docs/study-file.md").read_text("utf-8")
    more = """
[compare.space]
logbook = "simulated-ct.csv"
methods = ["adhoc", "binary"]
repeats = 0
[simulate.trial]
replicates = 1
preference = 0
methods = "glm"
[steepness.h]
populations = 20
[closed-loop.rules]
truth = "@base"
years = 5
replicates = 10
steepness = 0.5
"""
    (tmp_path / "study.toml").write_text(re.search(r'"""(.*?)"""', manual, re.DOTALL)[1] + more)
    for seed, name in enumerate(["ct", "kor"], start=1):
        cpuekit.simulate_logbook(1500, seed=seed).to_csv(tmp_path / f"simulated-{name}.csv", index=False)
    run = cli("run", "study.toml", "--workers", 1, cwd=tmp_path)
    assert run.returncode == 0, run.stderr
    out = tmp_path / "study-results"
    steps = json.loads((out / "study.json").read_bytes())["steps"]
    assert steps["base"]["needs"] == ["CT", "KOR"] and "@CT/index_covariance.csv" in steps["base"]["inputs"]
    fitted, own = pd.read_csv(out / "base/inputs.csv").set_index("year"), pd.read_csv(out / "KOR/index.csv")
    assert fitted["KOR"].dropna().to_numpy() == pytest.approx(own["index"].to_numpy())
    text = check_report(out / "report.html")
    assert text.count("It depends on simulated data, through CT, KOR.") == 3  # the summary, base and rules
    assert "Not run: set peels" in text
    firsts = [int(step) for step in re.findall(r"^\d+ .* \(steps? (\d+)[–\d]*\)$", text, re.MULTILINE)]
    assert firsts == sorted(firsts) and (firsts[0], firsts[-1]) == (1, 19)
