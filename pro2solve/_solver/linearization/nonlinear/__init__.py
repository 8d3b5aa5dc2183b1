"""Solvers of the non-linear equations at fixed ΔJ (Werner et al. 2003, sections 5.3 and 5.4).

They differ only in what becomes of the Jacobian after a step; `inner` holds the iteration.
"""

from __future__ import annotations

from collections.abc import Callable

from pro2solve._core.atmosphere import Floats
from pro2solve._solver.linearization.nonlinear.blocks import BlockSystem
from pro2solve._solver.linearization.nonlinear.broyden import broyden
from pro2solve._solver.linearization.nonlinear.kantorovich import kantorovich
from pro2solve._solver.linearization.nonlinear.newton import newton

Update = Callable[[BlockSystem, Floats, Floats], bool]
"""Learns from a step and the change of the residuals, both (depth, unknown), that it caused.

Returns whether the system is fit for the next step; if not, the Jacobian is computed anew.
"""

NONLINEAR: dict[str, Update] = {"newton": newton, "broyden": broyden, "kantorovich": kantorovich}
