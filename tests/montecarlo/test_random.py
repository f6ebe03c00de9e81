import numpy as np
import pytest
from scipy import stats

from montecarlo.random import Bridged, Coarsened, Noise, Shape, SobolBridge, Stream
from montecarlo.random.normals import fill_normals
from pricing_core.models import NormalJumps

TIMES = np.array([0, 0.1, 0.25, 0.3, 0.7, 1.0])


def drawn(noise, first=0):
    return np.concatenate([z.copy() for _, z in noise.stretches(first, len(noise.times) - 1)])


def brownian(noise):
    return np.cumsum(np.sqrt(np.diff(noise.times))[:, None, None] * drawn(noise), axis=0)


def test_the_kernel_is_box_muller_on_splitmix64():
    pairs, key = 50_000, np.uint64(12345)
    bits = key + np.arange(pairs, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    lengths, turns = (bits ^ (bits >> np.uint64(31))).view(np.int32).reshape(2, pairs)
    radius = np.sqrt(-2 * np.log(((lengths & 0x7FFFFFFF) + 0.5) / 2**31))
    points = np.copysign(radius, lengths) * np.exp(1j * np.pi * turns / 2**32)

    out = np.empty((1, 2 * pairs), np.float32)
    fill_normals(out, key, 0, False)
    # A uniform rounded to 24 bits moves a small radius by 3e-8 over that radius.
    assert (abs(out[0, :pairs] + 1j * out[0, pairs:] - points) < 2e-6 + 6e-8 / radius).all()


def test_normals_are_normal_into_the_tails():
    z = drawn(Noise(Stream(1), np.arange(501.0), Shape(2, 4096))).ravel().astype(float)
    edges = np.r_[-np.inf, np.linspace(-4.5, 4.5, 91), np.inf]
    expected = len(z) * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize("power", [1, 2])
def test_steps_factors_paths_and_streams_are_independent(power):
    streams = Stream(0), Stream(1), Stream(0).child(0)
    z, *others = (drawn(Noise(s, np.arange(201.0), Shape(2, 2048))) ** power for s in streams)
    others += [np.roll(z, 1, axis) for axis in range(3)]
    others += [np.roll(z, lag, 2) for lag in (2, 512, 1024)]
    for other in others:
        assert abs(np.corrcoef(z.ravel(), other.ravel())[0, 1]) < 4 * np.sqrt(2 / z.size)


def test_any_steps_can_be_drawn_again_and_antithetic_halves_mirror():
    noise = Noise(Stream(3), np.arange(40.0), Shape(2, 8192), antithetic=True)
    z = drawn(noise)
    assert np.array_equal(z[13:], drawn(noise, 13))
    assert np.array_equal(z[..., :4096], -z[..., 4096:])


def test_coarse_noise_follows_the_same_brownian_paths_and_jumps():
    law = NormalJumps(intensity=3, mean=0.1, deviation=0.2)
    fine = Noise(Stream(4), TIMES, Shape(2, 100), law)
    coarse = Coarsened(fine, np.array([0, 2, 3, 5]))
    assert brownian(coarse) == pytest.approx(brownian(fine)[[1, 2, 4]], abs=1e-6)
    assert coarse.jumps(2) == pytest.approx(fine.jumps(3) + fine.jumps(4))


def test_jumps_are_compound_poisson():
    law = NormalJumps(intensity=3, mean=1, deviation=0)
    counts = Noise(Stream(5), TIMES, Shape(1, 100_000), law).jumps(3).astype(int)
    shares = np.bincount(counts)[:5] / len(counts)
    assert shares == pytest.approx(stats.poisson.pmf(range(5), 3 * 0.4), abs=5e-3)


@pytest.mark.parametrize("times", [TIMES, np.linspace(0, 1, 101) ** 2])
def test_a_sobol_bridge_is_a_brownian_motion_whose_end_is_stratified(times):
    free = Noise(Stream(6), times, Shape(2, 2**13))
    motion = brownian(Bridged(free, SobolBridge(times, 2, np.random.default_rng(0))))
    assert np.cov(motion[:, 0]) == pytest.approx(np.minimum.outer(times[1:], times[1:]), abs=0.02)
    assert abs(np.corrcoef(motion[-1])[0, 1]) < 5e-3
    assert np.ptp(np.histogram(stats.norm.cdf(motion[-1, 1]), 64, (0, 1))[0]) <= 2
