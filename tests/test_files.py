from pathlib import Path

import pytest

from forecast.core.files import write_file, write_files


@pytest.fixture
def held(monkeypatch):
    """As on Windows, a draft cannot be renamed while a scanner holds it: so many times."""
    replace, times = Path.replace, []

    def refusing(source, target):
        if source.name.endswith("draft") and times and times.pop():
            raise PermissionError(13, "The file is being used by another process")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return lambda count: times.extend([True] * count)


def test_a_rename_is_tried_again(tmp_path, held):
    held(3)
    write_file(tmp_path / "page", b"new")
    assert (tmp_path / "page").read_bytes() == b"new"


def test_a_folder_that_cannot_be_replaced_stays(tmp_path, held):
    write_files({"a": b"old"}, tmp_path / "run")
    held(99)
    with pytest.raises(PermissionError):
        write_files({"a": b"new"}, tmp_path / "run")
    assert [file.read_bytes() for file in tmp_path.glob("*/a")] == [b"old"]
    assert (tmp_path / "run" / "a").exists()
