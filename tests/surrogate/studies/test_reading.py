import tomllib
from contextlib import nullcontext, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricing_core import InputError
from pricing_core.registry import CONTRACTS, MODELS
from surrogate import Study
from tests.surrogate.examples import PUT, put_study, written

TITLE = "Option de vente à 100 €"


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_saved_on_windows_is_the_same_study(tmp_path, encoding, newline):
    file = tmp_path / "study.toml"
    file.write_bytes(PUT.replace("A put", TITLE).replace("\n", newline).encode(encoding))
    with pytest.warns(UnicodeWarning, match=TITLE) if encoding == "cp1252" else nullcontext():
        assert Study.from_toml(file) == put_study(name=TITLE)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("rate = 0,03", "decimals with a point"),
        ("rate = 3%", "5% as 0.05"),
        ("rate = .03", ".5 as 0.5"),
        ("rate = high", "quotes"),
        ("rate = \u201c3\u201d", "straight quotes"),
    ],
)
def test_a_slip_of_syntax_gets_its_line_and_remedy(tmp_path, line, remedy):
    with pytest.raises(InputError, match=f"line 6.*{line}.*{remedy}"):
        Study.from_toml(written(tmp_path, PUT.replace("rate = 0.03", line)))


def test_what_is_no_study_file_is_refused(tmp_path):
    refusals = {
        tmp_path: "is a folder",
        tmp_path / "absent.toml": "does not exist",
        written(tmp_path, "", "empty.toml"): r"no \[model\]",
        written(tmp_path, "#" * 2_000_000, "large.toml"): "above the limit",
        written(tmp_path, "a = " + "[" * 5000, "deep.toml"): "not valid TOML",
    }
    for path, message in refusals.items():
        with pytest.raises(InputError, match=message):
            Study.from_toml(path)


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@settings(max_examples=200)
@given(start=st.integers(0, len(PUT)), length=st.integers(0, 30), patch=st.binary(max_size=8))
def test_any_bytes_give_a_study_or_an_input_error(tmp_path_factory, start, length, patch):
    file = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    file.write_bytes(PUT[:start].encode() + patch + PUT[start + length :].encode())
    with suppress(InputError):
        assert Study.from_toml(file).box.inputs


_SCALARS = st.one_of(
    st.floats(),
    st.integers(),
    st.booleans(),
    st.dates(),
    st.sampled_from([0, 0.5, 1, 2, 10**400, "", "put", "american", "both", *MODELS, *CONTRACTS]),
)
_VALUES = st.recursive(
    _SCALARS,
    lambda items: st.one_of(
        st.lists(items, max_size=3),
        st.fixed_dictionaries({"low": items, "high": items}),
        st.dictionaries(st.sampled_from(["low", "name", "x"]), items, max_size=2),
    ),
    max_leaves=6,
)
_BASKET = {
    "model": {"name": "multi_asset", "spot": [{"low": 9, "high": 11}, 10], "rate": 0}
    | {"volatility": 0.2, "correlation": 0.5},
    "contract": {"name": "basket", "option": "put", "strike": 10, "maturity": 1, "weight": [1, 1]},
}


@settings(max_examples=300)
@given(data=st.data(), basket=st.booleans(), value=_VALUES)
def test_any_value_of_any_key_gives_a_study_or_an_input_error(data, basket, value):
    tables = _BASKET if basket else tomllib.loads(PUT)
    sound = Study(**tables)
    keys = {
        side: ["name", "spot_3", "correlation_1_2", *cls.parameters()]
        for side, cls in zip(("model", "contract"), sound.box.classes, strict=True)
    }
    for section in ("design", "finite_difference", "monte_carlo", "surrogate"):
        keys[section] = list(getattr(sound, section).known_keys())
    table = data.draw(st.sampled_from(list(keys)))
    key = data.draw(st.sampled_from([*keys[table], None]))
    changed = tables | {table: value if key is None else tables.get(table, {}) | {key: value}}
    with suppress(InputError):
        study = Study(**changed)
        assert study.box.from_json(study.box.to_json()) == study.box
        assert study.to_json()
