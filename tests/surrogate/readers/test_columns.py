"""Which column is which parameter."""

import pytest

from pricing_core import InputError
from surrogate.readers.book import Book
from tests.surrogate.trades.tables import CLEAN, PAIRS, TODAY, read, rows_of, save

BODY = CLEAN.split("\n", 1)[1]
SYMBOLS = "id,model,contract,Type,S,K,T,r,sigma,v0,kappa,theta,xi,rho\n"


@pytest.mark.parametrize(
    "header",
    [
        SYMBOLS,
        "Id,Model,Product,Call/Put,Spot Price,Strike (K),Time to maturity (years),Risk-free rate,"
        "VOL,Initial variance, meanReversion ,Long-run variance,Vol of Vol,Corr.\n",
    ],
)
def test_usual_names_are_mapped_and_echoed(tmp_path, header):
    path = save(tmp_path, header + BODY)
    assert read(path) == PAIRS
    assert f"{header.split(',')[5]} -> strike" in Book(path).notes[0]


def test_a_title_may_give_the_unit(tmp_path):
    units = {"Rate (bp)": [510, -50], "vol %": [22, ""], "maturity_days": [73, 365]}
    assert (
        read(save(tmp_path, rows_of(rate=None, volatility=None, maturity=None, **units))) == PAIRS
    )


def test_theta_and_rho_are_greeks_without_hestons_symbols(tmp_path):
    assert read(save(tmp_path, rows_of(theta=[-5, -3], rho=[0.3, 0.2]))) == PAIRS
    greeks = rows_of(long_variance=None, correlation=None, theta=["", 0.05], rho=["", -0.4])
    assert "taken for Greeks" in read(save(tmp_path, greeks))[1]


def test_rho_beside_a_correlation_is_a_greek(tmp_path):
    assert read(save(tmp_path, rows_of(variance=None, v0=["", 0.04], rho=[12, 0.3]))) == PAIRS


def test_sigma_under_heston_is_ambiguous(tmp_path):
    header, _, heston = rows_of(volatility=None, vol_of_vol=None, sigma=[0.22, 0.5])
    with pytest.raises(InputError, match="sigma is ambiguous under Heston"):
        read(save(tmp_path, [header, heston]))
    assert read(save(tmp_path, [header, heston]), columns={"Sigma": "vol_of_vol"}) == PAIRS[1:]
    mixed = rows_of(volatility=None, vol_of_vol=["", ""], sigma=[0.22, 0.5])
    first, second = read(save(tmp_path, mixed))
    assert first == PAIRS[0]
    assert "sigma is ambiguous" in second


def test_a_loose_name_with_other_contents_is_the_users_own(tmp_path):
    own = {"type": ["hedge", "client"], "underlying": ["SPX", "DAX"], "expiry": ["soon", "1/2/27"]}
    assert read(save(tmp_path, rows_of(**own))) == PAIRS


def test_two_columns_for_one_parameter_must_agree(tmp_path):
    path = save(tmp_path, rows_of(K=["5250.0", 111], expiry=["2027-03-19", "2028-01-04"]))
    first, second = read(path, valuation_date=TODAY)
    assert first == PAIRS[0]
    assert "both give strike" in second
    assert read(path, columns={"K": ""}) == PAIRS
    assert "both give maturity" in read(path, valuation_date=TODAY.replace(year=2026))[0]


def test_a_misspelt_optional_column_is_not_left_out_in_silence(tmp_path):
    path = save(tmp_path, rows_of(dividend_yeild=[0.02, 0.02]))
    with pytest.raises(InputError, match="'dividend_yeild'; did you mean 'dividend_yield'"):
        read(path)
    assert read(path, columns={"dividend_yeild": ""}) == PAIRS


def test_a_term_that_the_contract_lacks_is_refused(tmp_path):
    first, second = read(save(tmp_path, rows_of(lower=[4000, "n/a"], rebate=["", 0])))
    assert "vanilla under black_scholes has no lower" in first
    assert second == PAIRS[1]


def test_constants_fill_gaps_and_overrule_nothing(tmp_path):
    path = save(tmp_path, rows_of(contract=None, rate=["", -0.005]))
    assert read(path, constants={"contract": "vanilla", "r": "5.1%"}) == PAIRS


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (rows_of(model=None), {}, "needs model.*--set model=VALUE"),
        (rows_of(strike=None, strik=[1, 1]), {}, "if 'strik' is strike"),
        (rows_of(), {"columns": {"idd": "spot"}}, "did you mean 'id'"),
        (rows_of(), {"constants": {"spott": "1"}}, "did you mean 'spot'"),
        (rows_of(), {"encoding": "klingon"}, "unknown encoding"),
        (rows_of(), {"encoding": "hex"}, "unknown encoding"),
        (rows_of(), {"decimal": ";"}, "decimal is ';'"),
        (rows_of(), {"sheet": "One"}, "only a workbook"),
    ],
)
def test_a_fault_of_the_whole_table_is_raised_once(tmp_path, rows, options, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path, rows), **options)
