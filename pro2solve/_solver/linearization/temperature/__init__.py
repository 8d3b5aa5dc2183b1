"""Ways to impose radiative equilibrium (Werner et al. 2003, section 3.3).

The default, `multigroup`, corrects the radiation together with the temperature. It is therefore
a scheme of its own, in `preconditioning`.
"""

from __future__ import annotations

from pro2solve._solver.linearization.constraint import ConstraintRule
from pro2solve._solver.linearization.temperature.combined import combined
from pro2solve._solver.linearization.temperature.unsold_lucy import unsold_lucy

TEMPERATURE: dict[str, ConstraintRule] = {"combined": combined, "unsold_lucy": unsold_lucy}
