"""Whether what a model declares for the fast paths is true of its own equation."""

import numpy as np

from pricing_core.arrays import Array, Field
from pricing_core.errors import InputError
from pricing_core.models.base import Diffusion, Model
from pricing_core.models.diffusions import ConstantElasticity, Lognormal
from pricing_core.models.local import Local
from pricing_core.models.martingale import wrong_drift
from pricing_core.models.probes import probe_states, probe_times

_INSTANT = 1e-7
_FREQUENCIES = np.array([0.0, -1j, 1 - 0.5j, 4 - 0.5j])


@np.errstate(all="ignore")
def check_standard_diffusion(model: Model, horizon: float) -> None:
    """The formulas and compiled steppers read `standard_diffusion`, and the grid the equation."""
    declared, state = model.standard_diffusion, probe_states(model)
    if declared is None:
        return
    assets = len(model.spots)
    for time in probe_times(horizon):
        drift, diffusion, _ = model.coefficients(time, *state)
        actual = [*diffusion, *drift[assets:]]
        actual += list(model.correlation_matrix[0, 1:2]) if assets == 1 else []
        wanted = _terms(declared, time, state)
        same = len(actual) == len(wanted) and all(map(np.allclose, actual, wanted))
        if not same or wrong_drift(model, horizon):
            raise InputError(
                f"the equation of {model.name} is not its standard_diffusion, {declared}; "
                "correct one, or leave standard_diffusion out"
            )


def _terms(declared: Diffusion, time: float, state: list[Array]) -> list[Field]:
    """Each factor's diffusion, the drifts of all but the spots, and the variance's correlation."""
    spot, *rest = state
    if isinstance(declared, Local):
        terms = _terms(declared.base, time, state)
        roots = (each.root(time, s) for each, s in zip(declared.multipliers, state, strict=False))
        return [*map(np.multiply, roots, terms), *terms[len(declared.multipliers) :]]
    if isinstance(declared, Lognormal):
        return [sigma * s for sigma, s in zip(declared.volatilities, state, strict=False)]
    if isinstance(declared, ConstantElasticity):
        return [declared.scale * spot**declared.exponent]
    if len(rest) != 1 + bool(declared.short_rate):
        return []
    diffusions: list[Field] = [np.sqrt(rest[0]) * spot, np.sqrt(rest[0]) * declared.vol_of_vol]
    drifts: list[Field] = [declared.inflow - declared.reversion * rest[0]]
    if rate := declared.short_rate:
        diffusions.append(rate.volatility)
        drifts.append(rate.reversion * (rate.level(time) - rest[1]))
    return [*diffusions, *drifts, declared.correlation]


@np.errstate(all="ignore")
def check_exponent(model: Model, horizon: float) -> None:
    """Over an instant, a characteristic exponent must be that of today's diffusion and jumps."""
    u, spot, jumps = _FREQUENCIES, model.spots[0], model.jumps
    if not np.abs(model.characteristic_exponent(u[:2], horizon)).max() < 1e-9:
        raise InputError(
            f"the characteristic_exponent of {model.name} is not 0 at u = 0 and at u = -i; give "
            "ln E[exp(iu X)] for X = ln(S / forward), with the jumps compensated"
        )
    if not spot:
        return
    today = (np.array([factor.start], dtype=float) for factor in model.factors)
    volatility = np.ravel(model.coefficients(0.0, *today).diffusion[0])[0] / spot
    wanted = Lognormal((volatility,)).characteristic_exponent(u, 1.0)
    if jumps and (large := jumps.large_jumps(1e-3)):
        edges = large.quantile(np.array([1e-9, 1 - 1e-9])) + np.array([-1e-6, 1e-6])
        levels = np.linspace(edges[0], edges[1], 4001)
        sizes, chances = (levels[1:] + levels[:-1]) / 2, np.diff(large.probability_below(levels))
        changes = np.expm1(1j * np.outer(u, sizes)) - 1j * np.outer(u, np.expm1(sizes))
        wanted = wanted + large.intensity * (changes @ chances)
    if jumps:
        small = Lognormal((jumps.small_jump_moment(2, 1e-3) ** 0.5,))
        wanted = wanted + small.characteristic_exponent(u, 1.0)
    initial = model.characteristic_exponent(u[2:], _INSTANT) / _INSTANT
    if not np.allclose(initial, wanted[2:], rtol=2e-2, atol=1e-4):
        raise InputError(
            f"the characteristic_exponent of {model.name} does not match its diffusion and jumps: "
            f"at u = {u[2]} it starts at {initial[0]:.4g} a year, and they give {wanted[2]:.4g}; "
            "correct one of them"
        )
