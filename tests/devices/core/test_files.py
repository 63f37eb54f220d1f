import errno

import pytest

from eegaffect_devices.core import files
from eegaffect_models.core.atomic import replacing
from support.open_files import refusing


def test_replacing_waits_until_the_file_is_let_go(tmp_path):
    (tmp_path / "model").write_bytes(b"old")
    with refusing("replace", times=3) as refused, replacing(tmp_path / "model") as file:
        file.write(b"new")
    assert len(refused) == 3
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("model", b"new")]


def test_a_file_that_stays_open_is_left_as_it_was(tmp_path):
    (tmp_path / "old").write_text("old")
    (tmp_path / "new").write_text("new")
    with refusing("replace"), pytest.raises(PermissionError):
        files.replace(tmp_path / "new", tmp_path / "old", wait_s=0.05)
    assert (tmp_path / "old").read_text() == "old"


def test_other_errors_are_not_retried(tmp_path):
    with refusing("replace", error=OSError(errno.ENOSPC, "full")) as refused, pytest.raises(OSError, match="full"):
        files.replace(tmp_path / "a", tmp_path / "b")
    assert len(refused) == 1


def test_renaming_never_overwrites(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
    with pytest.raises(FileExistsError):
        files.rename(tmp_path / "a", tmp_path / "b")
    with refusing("rename", times=2):
        files.rename(tmp_path / "a", tmp_path / "c")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b", "c"]


def test_a_folder_is_deleted_once_its_files_are_let_go_and_links_are_not_followed(tmp_path):
    (tmp_path / "kept").mkdir()
    (tmp_path / "kept" / "file").touch()
    (tmp_path / "gone" / "inner").mkdir(parents=True)
    (tmp_path / "gone" / "inner" / "file").touch()
    (tmp_path / "gone" / "link").symlink_to(tmp_path / "kept")
    with refusing("unlink"):
        with pytest.raises(PermissionError):
            files.delete(tmp_path / "gone", wait_s=0.02)
        files.discard(tmp_path / "gone", wait_s=0.02)
    with refusing("unlink", times=5):
        files.delete(tmp_path / "gone")
    files.delete(tmp_path / "gone")
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "kept"]
