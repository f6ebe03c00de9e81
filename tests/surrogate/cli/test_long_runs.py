import signal
import subprocess
import sys

import pytest

import surrogate
from pricing_core import InputError
from tests.surrogate.examples import PUT, assert_same_prices, wait_until, written

LONG = PUT.replace("samples = 40", "samples = 400").replace("paths = 2000", "paths = 20000")


@pytest.mark.parametrize(("sign", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_process_resumes_to_the_prices_of_an_unbroken_one(tmp_path, sign, status):
    file, out = written(tmp_path, LONG), tmp_path / "out"
    study = surrogate.Study.from_toml(file)
    unbroken = surrogate.sample(study)
    with subprocess.Popen(
        [sys.executable, "-m", "surrogate", "run", file, "--out", out, "--workers", "1"],
        stderr=subprocess.PIPE,
        text=True,
        # A test run in the background would pass on its own deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            wait_until(lambda: any(out.glob("checkpoints/chunk-*")))
            with pytest.raises(InputError, match="in use by another run"):
                surrogate.sample(study, out)
        finally:
            process.send_signal(sign)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    counts = []
    resumed = surrogate.sample(study, out, progress=lambda stage, done, total: counts.append(done))
    assert 0 < counts[0] < 420
    assert_same_prices(resumed, unbroken)
