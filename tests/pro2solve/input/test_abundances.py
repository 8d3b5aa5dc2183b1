import pytest

from pro2solve import InputError
from pro2solve._input.grid import read_model
from pro2solve._input.mixture import solar


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "star.yaml").write_text("teff: 70000\nlogg: 6\n" + text)
        return read_model(tmp_path / "star.yaml")

    return read


def test_the_sun_has_the_published_mass_fractions():
    metals = sum(solar.MASS_FRACTIONS[z] for z in solar.METALS)
    found = (solar.MASS_FRACTIONS[1], solar.MASS_FRACTIONS[2], metals)
    assert found == pytest.approx((0.7381, 0.2485, 0.0134), abs=1e-3, rel=0)
    assert metals / solar.MASS_FRACTIONS[1] == pytest.approx(0.0181, abs=1e-4)


@pytest.mark.parametrize("logarithms", ["{H: 12, He: 11, C: 8}", "{H: 0, He: −1 dex, C: -4}"])
def test_logarithms_on_any_scale_give_the_same_mixture(read, logarithms):
    plain = read("number_fractions: {H: 1, He: 0.1, C: 1e-4}")
    assert read(f"log_number_fractions: {logarithms}").fractions == pytest.approx(plain.fractions)


def test_metallicity_scales_the_metals_that_are_not_named(read):
    fractions = read("metallicity: -1\nnumber_fractions: {H: 2, N: 2e-3, Ne: 0}").fractions
    assert list(fractions) == [1, 2, 6, 7, 8, 12, 14, 16, 26]
    ratios = [fractions[z] / fractions[1] for z in (2, 7, 26)]
    assert ratios == pytest.approx([10**-1.07, 1e-3, 10**-5.5])


def test_a_star_without_hydrogen_can_have_the_suns_mass_fraction_of_iron(read):
    model = read("metallicity: 0\nmetals: [Fe]\nmass_fractions: {He: 33, C: 50, O: 17}")
    assert model.by_mass
    assert model.fractions[26] == pytest.approx(1.29e-3, rel=0.01)
    assert model.fractions[6] / model.fractions[2] == pytest.approx(50 / 33)


def test_only_metals_that_nobody_named_are_left_out_and_that_is_said(read):
    model = read("metallicity: 0\nions: [Si IV]\nnumber_fractions: {H: 1, Fe: 1e-5}")
    smaller, (note,) = model.with_elements([1, 2, 6, 7, 8])
    assert list(smaller.fractions) == [1, 2, 6, 7, 8, 14, 26]
    assert sum(smaller.fractions.values()) == pytest.approx(1)
    assert "Asplund" in note
    assert "for Ne, Mg, S no atomic data" in note
    assert 26 in read("metallicity: 0\nmetals: C, Fe").with_elements([1, 2])[0].fractions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("number_fractions: {H: 1, C: -4}", "logarithms go under 'log_number_fractions'"),
        ("log_mass_fractions: {H: 400}", "outside the range"),
        ("metallicity: 0\nnumber_fractions: {He: 1}", "relative to H"),
        ("metallicity: 0\nmetals: [He]", "He is not a metal"),
        ("metals: [C]\nnumber_fractions: {H: 1}", "needs a 'metallicity'"),
    ],
)
def test_faulty_mixture_is_explained(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
