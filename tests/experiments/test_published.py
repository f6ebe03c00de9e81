"""Each published experiment at a small size, held to what the validation page says of it."""

import numpy as np
import pandas as pd
import pytest

from experiments import hull_white_check
from experiments.__main__ import NAMES, main
from experiments.published import (
    american_call_convergence,
    american_call_table,
    basket_put_surface,
    cev_compound,
    cev_corridor,
    exercise_fronts,
    explicit_heston,
    heston_call_surface,
    heston_put_surface,
    noisy_surrogates,
    three_level_call,
)
from tests.references import REFERENCES


def table_of(experiment, *index):
    table = experiment.run(small=True).table
    return table.set_index(list(index)) if index else table


def right(model, contract):
    """The reference for this pair, which also shows that an experiment has the right parameters."""
    (value,) = (c.value for c in REFERENCES if (c.model, c.contract) == (model, contract))
    return value


def near(values, expected, tolerance):
    return np.abs(np.asarray(values) - np.asarray(expected)).max() <= tolerance


def test_american_call_table():
    table = table_of(american_call_table)
    references = [right(model, american_call_table.CALL) for model in american_call_table.MODELS]
    assert table["published tree"].tolist() == references
    assert near(table["front tracking"], references, 6e-5)
    assert near(table["our tree"], references, 3e-4)
    assert near(table["premium over European"], 0, 2e-6)


def test_american_call_convergence():
    errors = table_of(american_call_convergence, "method", "size")["max error"]
    for mesh in ("uniform mesh", "stretched mesh"):
        assert near(-np.diff(np.log2(errors[mesh])), 2, 0.2)
    assert errors["stretched mesh", 100] < errors["published", 100] / 5
    assert errors["tree", 1000] < errors["tree", 500] < 1e-3


def test_basket_put_surface():
    table = table_of(basket_put_surface, "spots")
    assert table["right"].iloc[0] == right(basket_put_surface.MODEL, basket_put_surface.PUT)
    assert near(table["defaults"], table["right"], 1.5e-3)
    assert near(table["ADI, spots to 20,000"], table["right"], 0.01)
    for column in ("Crank-Nicolson", "Crank-Nicolson, Dirichlet"):
        errors = table[column] - table["right"]
        assert near(errors[["60, 60", "0, 0"]], 0, 0.1)
        assert -1 < errors["150, 150"] < -0.3


def test_heston_call_surface():
    table = table_of(heston_call_surface, "method")
    assert near(table["formula"], right(heston_call_surface.MODEL, heston_call_surface.CALL), 1e-7)
    assert near(table["error"], 0, 0.1)
    assert abs(table["error"]["defaults"]) < 1e-3


def test_heston_put_surface():
    table = table_of(heston_put_surface, "variance")
    assert near(
        table["formula"][0.4], right(heston_put_surface.MODEL, heston_put_surface.PUT), 1e-7
    )
    assert near(table["Crank-Nicolson"], table["formula"], 0.03)
    assert (table["Black-Scholes at that variance"] > 3 * table["formula"]).all()


def test_exercise_fronts():
    table = table_of(exercise_fronts, "model")
    assert near(table["price, tracked"], table["price, complementarity"], 0.01)
    assert near(table["front, tracked"], table["front, complementarity"], 1)
    assert (table["front, tracked"][["Merton", "Kou"]] < table["front, tracked"].iloc[0]).all()


def test_three_level_call():
    table = table_of(three_level_call, "variance")
    assert table["right"][0.12] == right(three_level_call.MODEL, three_level_call.CALL)
    coarse, fine, *refined = (table[column] - table["right"] for column in table.columns[:-1])
    assert (fine.abs() < coarse.abs() / 3).all()
    assert near(fine, 0, 0.05)
    assert near(refined, 0, 0.011)


def test_cev_corridor():
    table = table_of(cev_corridor, "scheme", "spot step")
    no_touch, corridor = REFERENCES[160:162]
    assert no_touch.model == corridor.model == cev_corridor.MODEL
    for scheme, tolerance in (("crank_nicolson", 5e-5), ("implicit", 1.1e-3)):
        assert near(table["corridor"][scheme], corridor.value, tolerance)
        assert near(table["double no-touch"][scheme], no_touch.value, tolerance)
    excess = (table["one node too wide"] - table["double no-touch"])["implicit"]
    assert near(excess / excess.index, 0.13, 0.005)


def test_cev_compound():
    table = table_of(cev_compound, "scheme").loc["crank_nicolson"]
    assert near(table["price"], right(cev_corridor.MODEL, cev_compound.CALL_ON_CALL), 1e-4)
    assert near(table["each leg a step short"], 0.35394, 1e-4)
    assert near(table["each leg a step short"], table["published"], 5e-4)


def test_explicit_heston():
    table, exact = table_of(explicit_heston), right(explicit_heston.MODEL, explicit_heston.PUT)
    assert near(table["formula"], exact, 1e-7)
    assert near(table["ours"], exact, 0.12)
    errors = table["to spot 400 and variance 1"] - exact
    assert near(-np.diff(np.log2(errors)), 2, 0.2)


def test_noisy_surrogates():
    errors = table_of(noisy_surrogates, "prices")["rms error"]
    assert errors["our defaults"] < errors["the labels"] / 2
    assert errors["Matern 5/2, labels' noise"] < errors["the labels"]
    assert errors["Matern 5/2, labels' noise"] < errors["Matern 5/2, noise 1e-7"]
    assert errors["squared exponential, noise 1e-7"] > errors["the labels"]
    assert errors["FD with reversion 0.2"] > errors["the labels"]


def test_conditional_monte_carlo_meets_the_formula_and_the_solver():
    table = hull_white_check.run(paths=20_000, steps=480, tolerance=0.2).table
    other = table["formula"].fillna(table["ADI"])
    assert table["formula"].count() == 2
    assert (table["standard error"] < 0.1).all()
    assert ((table["extrapolated"] - other).abs() < 4 * table["standard error"]).all()


def test_every_experiment_has_a_test():
    assert [name for name in NAMES if f"test_{name}" not in globals()] == []


def test_the_runner_writes_tables_and_figures(tmp_path, capsys):
    main(["cev_compound", "heston_put_surface", "--small", "--out", str(tmp_path)])
    assert "| 0.02 | crank_nicolson | 0.3755" in capsys.readouterr().out
    assert len(pd.read_csv(tmp_path / "cev_compound.csv")) == 6
    assert (tmp_path / "heston_put_surface.png").read_bytes().startswith(b"\x89PNG")


def test_the_runner_names_an_unknown_experiment(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["cev_compund"])
    assert "unknown experiment 'cev_compund'" in capsys.readouterr().err
