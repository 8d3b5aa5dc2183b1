"""A report cites the data that its models used, and no others."""

from atomprep._curation.spectroscopy.nist import NIST_TABLE
from pro2solve._presentation.report.citations import references


def cited(ion, *files):
    summary = {"inputs": {"atoms": [{"provenance": {"ions": [{"ion": ion, "files": files}]}}]}}
    return " ".join(papers for _, papers in references([summary]))


def test_an_opacity_project_ion_with_measured_levels_cites_nist_and_no_tlusty_atom():
    papers = cited(
        "C V", {"format": "opacity-project-e", "name": "e06.02"}, {"name": NIST_TABLE.name}
    )
    assert "Seaton" in papers
    assert "NIST" in papers
    assert "Lanz & Hubeny" not in papers


def test_a_packaged_ion_cites_the_authors_of_its_atom():
    assert "Lanz & Hubeny" in cited("C IV", {"name": "c4.dat"})


def test_pure_hydrogen_cites_no_data_of_helium_or_metals():
    papers = cited("H I")
    assert "Tremblay" in papers
    assert not any(name in papers for name in ("Kurucz", "Seaton", "Schöning", "NIST"))
