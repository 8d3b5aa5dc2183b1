"""What a run says of its stars before any work, and what the index keeps of a catalogue."""

import gzip

import pandas as pd
import pytest

from pro2solve import InputError, write_index
from pro2solve._workflow.planning.plan import plan_models
from pro2solve._workflow.running.conclusion import cut_short
from pro2solve._workflow.running.opening import opening_lines


@pytest.fixture
def plan(tmp_path):
    def plan(text, name="star.yaml"):
        (tmp_path / name).write_text(text)
        return plan_models([tmp_path / name], None)

    return plan


def test_a_star_is_printed_by_number_and_by_mass_with_its_ions(plan):
    assert list(opening_lines(plan("teff: 60 kK\nlogg: 7.5\nlog(He/H): -1\nlte: yes"))) == [
        "star: T_eff 60000 K, log g 7.5, LTE",
        "  by number: H 0.909, He 0.0909; He/H 0.1",
        "  by mass:   H 0.716, He 0.284",
        "  ions:      H I, He I-II (chosen by the program)",
    ]


def test_a_grid_is_printed_by_its_ranges_after_its_one_warning(plan):
    text = "teff: 5e4..9e4 step 1e4\nlogg: [7, 8]\nnumber_fractions: {He: 0.01}"
    warning, title, by_number, *others = opening_lines(plan(text))
    assert "and 7 more: warning: The star is pure He" in warning
    assert title.endswith("star.yaml, 10 models: T_eff 50000 to 90000 K, log g 7 / 8")
    assert (by_number, len(others)) == ("  by number: He 1", 2)


def test_a_doubt_leads_the_error_that_it_causes(plan):
    with pytest.raises(InputError, match=r"\A[^\n]*magnitudes.*\n.*no levels for"):
        plan("teff,logg,H,V\n40000,6,1,11.5", "stars.csv")


def test_a_list_that_is_none_is_refused_before_any_work(tmp_path):
    (tmp_path / "gf2605.gam").write_text("<html>404</html>")
    (tmp_path / "gf2605.lin").write_bytes(gzip.compress(b"\n" * 100_000))
    (tmp_path / "a.yaml").write_text("teff: 7e4\nlogg: 6\nFe/H: 1e-5\nions: [Fe VI]")
    with pytest.raises(InputError, match=r"gam is a web page.*\n.*lin is empty or blank"):
        plan_models([tmp_path / "a.yaml"], tmp_path)


def test_the_index_keeps_a_catalogues_columns_as_text(plan, tmp_path):
    table = "name,teff,logg,He/H,Dec,status,by\na,6e4,7,0,-03:10:11,new,=cmd()"
    cut_short(out := tmp_path / "out", plan(table, "stars.csv"), "stopped")
    write_index(out)
    row = pd.read_csv(out / "index.csv").iloc[0]
    found = [row[key] for key in ("status", "Dec", "catalogue.status", "by")]
    assert found == ["unfinished", "-03:10:11", "new", "'=cmd()"]
    cut_short(out, plan("name,teff,logg,He/H\na,6e4,7,0", "stars.csv"), "stopped")
    assert "Dec" not in pd.read_csv(out / "index.csv")
