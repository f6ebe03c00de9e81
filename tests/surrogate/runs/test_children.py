import pytest

from surrogate import sample
from surrogate.runs import children, workers
from tests.surrogate.examples import assert_same_prices, put_study, wait_until


@pytest.fixture
def replies(monkeypatch):
    """Each child's replies, in a run that starts one at once and waits for it to be ready."""
    seen, price = [], children.Child.call

    def recorded(child, function):
        seen.append((child, price(child, function)))
        return seen[-1][1]

    def keeping_pace(self, chunk, price=children.Children.price):
        nonlocal asked
        asked += 1
        wait_until(lambda: asked < 30 or seen)
        return price(self, chunk)

    asked = 0
    monkeypatch.setattr(workers, "_SECONDS_PER_CHILD", 1e-9)
    monkeypatch.setattr(children.Child, "call", recorded)
    monkeypatch.setattr(children.Children, "price", keeping_pace)
    return seen


def test_a_child_gives_the_prices_of_a_thread_and_a_lost_one_loses_nothing(replies):
    def progress(stage, done, total):
        if len(replies) > 2:
            replies[0][0].end()

    study = put_study(design={"samples": 100})
    samples = sample(study, workers=2, progress=progress)
    assert all(labels for _, labels in replies[:3])
    assert replies[-1][1] is None
    assert_same_prices(samples, sample(study, workers=1))


def test_a_users_function_stays_in_the_users_process(monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_PER_CHILD", 1e-9)
    monkeypatch.setattr(children, "Child", pytest.fail)
    spots = []

    def pricer(spot, volatility):
        spots.append(spot)
        return spot

    samples = sample(put_study(pricer=pricer, monte_carlo={"enabled": False}), workers=2)
    assert sorted(spots) == sorted(samples["spot"].values)
