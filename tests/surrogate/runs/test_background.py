"""Work in the background gives the same answers whoever does it."""

import os
from functools import partial

from surrogate.runs.background import LAST, NOW, Background
from surrogate.runs.checkpoints import checkpoints_in
from surrogate.runs.workers import Threads
from tests.surrogate.examples import wait_until


def test_a_child_works_while_nobody_waits_and_a_lost_one_loses_nothing(tmp_path):
    background = Background(Threads(2), children=1)
    try:
        process = background.call([os.getpid], NOW)
        background.call([(tmp_path / "done").touch], LAST)
        wait_until((tmp_path / "done").exists)
        assert process() != [os.getpid()]
    finally:
        background.close()
    assert background.call([partial(pow, 2, n) for n in range(4)], NOW)() == [1, 2, 4, 8]


def test_a_checkpoint_with_one_digit_changed_is_not_believed(tmp_path):
    with checkpoints_in(tmp_path, "kept") as store:
        store.keep({"a": {"price": 1.5}})
        (damaged,) = store.files()
        damaged.write_bytes(damaged.read_bytes().replace(b"1.5", b"1.6"))
        store.keep({"b": {"price": 2.5}})
        (store.folder / "chunk-0123456789abcdef.json").write_text('[["c", {"price": 3.5}]]')
        assert dict(store.read()) == {"b": {"price": 2.5}, "c": {"price": 3.5}}
