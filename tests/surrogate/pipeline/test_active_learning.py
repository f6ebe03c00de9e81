import numpy as np
import pytest

from surrogate.pipeline.active_learning import Round, Stopping, refine, worst_apart


@pytest.mark.parametrize(
    ("stopping", "rounds"),
    [
        (Stopping(target=0.3), 3),
        (Stopping(target=0.01, rounds=2), 2),
        (Stopping(target=0.01, points=35), 4),
        (Stopping(target=0.01, patience=1), 4),
        (Stopping(target=0.01, patience=2), 5),
    ],
)
def test_learning_stops_at_the_first_limit_that_it_reaches(stopping, rounds):
    errors, points = [1.0, 0.5, 0.25, 0.24, 0.23, 0.001], [10]

    def learn():
        return len(points), Round(sum(points), errors[len(points) - 1])

    assert refine(learn, lambda *_: points.append(10), stopping) == rounds


def test_the_worst_points_are_taken_one_to_a_peak():
    x = np.linspace(0, 1, 101)
    errors = 2 * np.exp(-((x - 0.2) ** 2) * 400) + np.exp(-((x - 0.7) ** 2) * 400)
    assert x[worst_apart(x[:, None], errors, 2, 0.15)] == pytest.approx([0.2, 0.7])
