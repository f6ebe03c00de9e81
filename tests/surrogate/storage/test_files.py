import pytest

from pricing_core import InputError
from surrogate.storage.files import replacing, write_bytes


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    file = tmp_path / "new" / "file"
    write_bytes(file, b"old")

    def write_half():
        with replacing(file) as aside:
            aside.write_bytes(b"ne")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(f.name, f.read_bytes()) for f in file.parent.iterdir()] == [("file", b"old")]


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_bytes(tmp_path / "link", b"new")
    assert (tmp_path / "real").read_bytes() == b"new"


def test_a_folder_is_not_replaced(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        write_bytes(tmp_path, b"")
