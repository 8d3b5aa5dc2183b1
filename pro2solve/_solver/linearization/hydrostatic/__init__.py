"""Ways to impose hydrostatic equilibrium (Werner et al. 2003, section 3.4)."""

from __future__ import annotations

from pro2solve._solver.linearization.constraint import ConstraintRule
from pro2solve._solver.linearization.hydrostatic.coupled import coupled
from pro2solve._solver.linearization.hydrostatic.separate import separate

HYDROSTATIC: dict[str, ConstraintRule] = {"separate": separate, "coupled": coupled}
