"""How the keys of the `solver:` section adapt to each other."""

from dataclasses import asdict

import pytest

from pro2solve._core.errors import InputError
from pro2solve._core.settings import Settings


@pytest.mark.parametrize(
    ("given", "scheme", "temperature"),
    [
        ({}, "preconditioned", "multigroup"),
        ({"formal": "short_characteristics"}, "preconditioned", "multigroup"),
        ({"temperature": "unsold_lucy"}, "preconditioned", "unsold_lucy"),
        ({"temperature": "combined"}, "linearization", "combined"),
        ({"operator": "tridiagonal"}, "linearization", "combined"),
        ({"hydrostatic": "coupled"}, "linearization", "combined"),
        ({"nonlinear": "newton"}, "linearization", "combined"),
        ({"stage_1_below": 0.001}, "linearization", "combined"),
        ({"stage_2_below": 5}, "linearization", "combined"),
        ({"scheme": "hybrid"}, "hybrid", "combined"),
    ],
)
def test_one_key_alone_gives_a_complete_set_that_can_be_typed_again(given, scheme, temperature):
    settings = Settings(**given)
    assert (settings.scheme, settings.temperature) == (scheme, temperature)
    assert given.items() <= asdict(settings).items()
    assert (settings.max_iterations > Settings().max_iterations) == (temperature != "multigroup")
    assert Settings(**asdict(settings)) == settings


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"scheme": "preconditioned", "nonlinear": "broyden"}, "no inner iteration"),
        ({"scheme": "preconditioned", "operator": "tridiagonal"}, "one depth at a time"),
        ({"scheme": "preconditioned", "refresh_every": 3}, "refresh_every needs"),
        ({"temperature": "multigroup", "hydrostatic": "coupled"}, "temperature: multigroup"),
        ({"temperature": "multigroup", "scheme": "hybrid"}, "holds fixed"),
        ({"nonlinear": "newton", "refresh_every": 3}, "newton has no stages"),
        ({"stage_1_below": 0.01, "stage_2_below": 0.1}, "stage 2 follows stage 1"),
        ({"nonlinear": "secant"}, "one of newton, broyden, kantorovich"),
    ],
)
def test_a_senseless_combination_is_refused_with_the_reason(given, reason):
    with pytest.raises(InputError, match=reason):
        Settings(**given)
