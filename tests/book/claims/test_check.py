import json
import math
import shutil

import pytest
from click.testing import CliRunner

from qmcrate.base.files import SHIPPED_RESULTS
from qmcrate.book.claims import check as checking
from qmcrate.book.claims.catalogue import judged, only_at
from qmcrate.book.claims.recorded import Recorded, RecordedClaim, read_recorded, write_recorded
from qmcrate.book.commands.checking import Comparison, Outcome, as_lines
from qmcrate.book.studies import store
from qmcrate.cli import main


@pytest.fixture
def one_study(tmp_path):
    shutil.copy(SHIPPED_RESULTS / "table1.npz", tmp_path)
    return tmp_path


def test_check_passes_and_then_fails_after_a_stored_value_is_altered(one_study, command):
    assert [outcome.passed for outcome in checking.check(one_study)] == [True]
    record = store.load(one_study, "table1")
    record.values[-1, 2, -1] *= 1.0001
    store.save(one_study, record)  # with a valid checksum, so only recomputing can tell
    done = command("check", "--results", one_study, "--json")
    assert done.returncode == 1
    assert (
        "unit 9999, case ('σ = 3', 'plain'), n = 2^22"
        in json.loads(done.stdout)["checks"][0]["detail"]
    )


def test_check_fails_after_the_estimator_is_broken(one_study, monkeypatch):
    def with_wrong_divisor(estimates):
        return estimates.std(axis=-2) / 30**0.5

    monkeypatch.setattr("qmcrate.book.studies.experiments.rmse_estimate", with_wrong_divisor)
    assert [outcome.passed for outcome in checking.check(one_study)] == [False]


@pytest.fixture
def release_1(tmp_path, monkeypatch):
    """The shipped studies, with their verdicts in the words and the fields of release 1."""
    # `make test` has just recomputed these very units.
    monkeypatch.setattr(checking, "_check_study", lambda _, study: checking.Check(study, True, ""))
    folder = shutil.copytree(SHIPPED_RESULTS, tmp_path / "results")
    verdicts = {
        "Lemma 4: the integral over ∏ t ≥ δ": "reproduced",
        "Table 1: σ = 1, rate with IS = 1.888": "a verdict that no rule gives now",
        "Figure 8: the wavelets have smaller bⱼ than the waves": "differs",
    }
    file = {"format": 1, "values_sha256": read_recorded(folder).values_sha256, "verdicts": verdicts}
    (folder / "verdicts.json").write_text(json.dumps(file))
    return folder


def test_a_folder_of_release_1_passes_until_a_lemma_is_broken_or_a_value_altered(
    release_1, monkeypatch
):
    done = CliRunner().invoke(main, ["check", "--results", str(release_1)])
    assert done.exit_code == 0, done.stdout
    assert "note   rules: recorded by another release: 1 rules are revised, 1 claims" in done.stdout
    assert "1.888' was 'a verdict that no rule gives now' and is now" in done.stdout

    record = store.load(release_1, "tables")
    record.values[123, 4, 5] *= 1.0001
    store.save(release_1, record)
    monkeypatch.setattr(
        "qmcrate.book.theory.power_integrals.printed_distinct", lambda *_, **__: 0.0
    )
    (outcome,) = (outcome for outcome in checking.check(release_1) if not outcome.passed)
    assert "the values of tables are not" in outcome.detail
    assert "∏ t ≥ δ' was 'reproduced' and is now 'differs'" in outcome.detail


CLAIM = RecordedClaim("Lemma 9: it is so", "reproduced", revision=2, is_counted=True)


@pytest.mark.parametrize(
    ("digest", "claims", "outcomes"),
    [
        ("0", {"a": CLAIM}, {"verdicts": True}),
        ("0", {"a": CLAIM._replace(sentence="in other words")}, {"verdicts": True}),
        ("0", {"a": CLAIM._replace(sentence="other", verdict="differs")}, {"verdicts": False}),
        ("0", {"a": CLAIM._replace(verdict="differs")}, {"verdicts": False}),
        (
            "0",
            {"a": CLAIM._replace(verdict="differs", revision=1)},
            {"verdicts": True, "rules": True},
        ),
        ("9", {"a": CLAIM._replace(revision=1)}, {"verdicts": False, "rules": True}),
        ("0", {"b": CLAIM._replace(verdict="differs")}, {"verdicts": True, "rules": True}),
        ("0", {}, {"verdicts": False, "rules": True}),
    ],
)
def test_a_changed_number_fails_and_a_revised_rule_or_wording_does_not(
    tmp_path, digest, claims, outcomes
):
    write_recorded(tmp_path, Recorded({"tables": digest}, claims))
    checks = checking.compared(read_recorded(tmp_path), Recorded({"tables": "0"}, {"a": CLAIM}))
    assert {check.name: check.passed for check in checks} == outcomes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1", "damaged"),
        ('{"format": 1, "values_sha256": {}, "verdicts": {}, "rules": 2}', "damaged"),
        ('{"format": 2}', "newer format"),
    ],
)
def test_a_bad_file_of_verdicts_is_refused(tmp_path, text, message):
    (tmp_path / "verdicts.json").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_recorded(tmp_path)


def test_a_readers_folder_comes_before_a_shipped_one_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "second_seed").mkdir()
    assert "holds no results" in CliRunner().invoke(main, "check --results second_seed").stderr


def test_a_folder_at_other_sizes_gets_one_line_for_the_verdicts_that_it_lacks():
    claim = judged("remark_1", "differs", value=0.0, printed=0.4)
    (withheld,) = only_at(False, [claim])
    other = claim._replace(name="other", verdict="reproduced")
    comparison = Comparison(SHIPPED_RESULTS, ({}, {}), [(withheld, claim), (other, claim)])
    text = "\n".join(as_lines(Outcome([], [], comparison)))
    assert "For 1 of them, one folder has no verdict" in text
    assert "\nother (" in text
    assert "remark_1" not in text


def test_json_is_printed_when_the_check_cannot_start(tmp_path):
    for arguments in ["--results", str(tmp_path / "none")], ["--against", str(tmp_path)]:
        done = CliRunner().invoke(main, ["check", "--json", *arguments])
        assert done.exit_code == 1
        printed = json.loads(done.stdout)
        assert (printed["passed"], printed["claims"]) == (False, [])
        assert str(tmp_path) in printed["checks"][0]["detail"]


def test_the_second_seed_passes_with_the_numbers_of_its_claims_and_the_verdicts_that_moved():
    folder = SHIPPED_RESULTS / "second_seed"
    arguments = ["check", "--results", "second_seed", "--against", "shipped"]
    done = CliRunner().invoke(main, [*arguments, "--json"])
    assert done.exit_code == 0, done.stdout
    printed = json.loads(done.stdout)
    here, there = read_recorded(folder).verdicts, read_recorded(SHIPPED_RESULTS).verdicts
    claims = {claim["name"]: claim for claim in printed["claims"]}
    assert {name: claim["verdict"] for name, claim in claims.items()} == here
    assert all(claim["numbers"] for claim in claims.values())

    errors = store.load(folder, "table1").values[:, 0, -3:].mean(axis=0)
    numbers = claims["inferred_rate_1a"]["numbers"]
    assert numbers["rate"]["value"] == pytest.approx(math.log2(errors[0] / errors[2]) / 2)
    assert numbers["apart"] == pytest.approx(abs(numbers["rate"]["value"] - numbers["printed"]))
    correlations = claims["almost_linear"]["numbers"]["correlations"]
    assert len(correlations["value"]) == len(correlations["standard_error"]) == 2

    moved = [
        {"name": name, "verdict": here[name], "against": there[name]}
        for name in here
        if here[name] != there[name]
    ]
    assert moved
    assert printed["against"]["differences"] == moved
    assert printed["against"]["settings"] == {"seed": 0}
    text = CliRunner().invoke(main, arguments).stdout
    assert "The settings are seed = 1 here, and seed = 0 there." in text
    assert [name for name in here if f"\n{name} (" in text] == [each["name"] for each in moved]


def test_an_empty_folder_or_a_missing_study_does_not_pass(tmp_path):
    with pytest.raises(ValueError, match="holds no results"):
        checking.check(tmp_path)
    shutil.copy(SHIPPED_RESULTS / "verdicts.json", tmp_path)
    assert not any(outcome.passed for outcome in checking.check(tmp_path))
