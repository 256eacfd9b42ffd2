import errno
import os
import shutil
import struct
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snb._runtime import files
from snb._runtime.files import check_writable, local_path, same_file, write_all, write_whole
from tests.children import LEAVE_ROOT, NOBODY, as_root, posix, run


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.json"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=r"model\.json"):
        write_whole(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_a_link_and_the_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_whole(link, "é")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (
        True,
        "é".encode(),
        0o600,
    )


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "file"
    path.write_text("the old text")
    return path


@pytest.fixture
def open_folder():
    """A folder that every user can reach and write."""
    folder = Path(tempfile.mkdtemp())
    folder.chmod(0o777)
    yield folder
    folder.chmod(0o700)
    shutil.rmtree(folder)


@posix
@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}"])
@pytest.mark.parametrize("mode", ["ab", "wb"])
@pytest.mark.parametrize("linked", [False, True])
def test_a_descriptor_is_written_where_it_stands(tmp_path, name, mode, linked):
    if not Path(name).parent.is_dir():
        pytest.skip(f"this system has no {name}")
    with (tmp_path / "log").open(mode, buffering=0) as log:
        path = name.format(log.fileno())
        if linked:
            (tmp_path / "link").symlink_to(path)
            path = tmp_path / "link"
        log.write(b"before ")
        write_whole(path, "new")
        log.write(b" after")
    assert (tmp_path / "log").read_text() == "before new after"


@posix
def test_stdout_keeps_the_log_and_the_order_of_printing(old):
    with old.open("ab") as log:
        run(
            "from snb._runtime.files import *; print(1); write_whole('/dev/stdout', '2'); print(3)",
            stdout=log,
        )
    assert old.read_text() == "the old text1\n23\n"


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc")
def test_the_descriptor_of_the_parent_is_added_to(old):
    with old.open("ab") as log:
        run(f"from snb._runtime.files import *; write_whole('/proc/{os.getpid()}/fd/{log.fileno()}', '!')")
    assert old.read_text() == "the old text!"


@posix
def test_a_descriptor_open_for_reading_is_refused(old):
    with old.open() as stream, pytest.raises(OSError, match="Bad file descriptor"):
        check_writable(f"/dev/fd/{stream.fileno()}")


@pytest.mark.parametrize("attempt", [check_writable, lambda path: write_whole(path, "new")])
def test_a_read_only_file_is_refused(old, attempt):
    old.chmod(0o444)
    with pytest.raises(PermissionError, match="read-only"):
        attempt(old)
    assert old.read_text() == "the old text"


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o200, 0o755])
def test_the_draft_is_never_more_open_than_the_file(old, monkeypatch, mode):
    seen = []

    def watched(stream, data):
        seen.append(os.fstat(stream.fileno()).st_mode & 0o777)
        write_all(stream, data)

    old.chmod(mode)
    monkeypatch.setattr(files, "write_all", watched)
    write_whole(old, "new")
    assert seen == [mode & 0o600]
    assert old.stat().st_mode & 0o777 == mode


@as_root
def test_the_owner_and_group_are_kept(old):
    os.chown(old, 1234, 5678)
    write_whole(old, "new")
    assert (old.stat().st_uid, old.stat().st_gid, old.read_text()) == (1234, 5678, "new")


@as_root
def test_another_users_file_stays_theirs(open_folder):
    path = open_folder / "file"
    path.write_text("the old text")
    path.chmod(0o660)
    os.chown(path, 1234, NOBODY)
    run("from snb._runtime.files import *", LEAVE_ROOT, f"write_whole({str(path)!r}, 'new')")
    assert (path.stat().st_uid, path.stat().st_mode & 0o777, path.read_text()) == (1234, 0o660, "new")
    assert list(open_folder.iterdir()) == [path]


def test_a_folders_access_list_does_not_open_the_file_to_others(old):
    owner, named_user, group, mask, others = 1, 2, 4, 16, 32  # Linux's tags
    entries = [(owner, 6, -1), (named_user, 4, NOBODY), (group, 4, -1), (mask, 4, -1), (others, 0, -1)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    try:
        os.setxattr(old.parent, "system.posix_acl_default", acl)
        os.setxattr(old, "user.note", b"kept")
    except (AttributeError, OSError):
        pytest.skip("this file system has no access control lists")
    write_whole(old, "new")
    assert "system.posix_acl_access" not in os.listxattr(old)
    assert os.getxattr(old, "user.note") == b"kept"


@posix
@pytest.mark.parametrize("flags", ["'fit', '-o', 'm.json'", "'compare'", "'evaluate', '-o', 'folds.csv'"])
def test_an_unwritable_folder_is_found_before_the_data_is_read(open_folder, flags):
    open_folder.chmod(0o555)
    imports = "import snb._evaluation.comparison, snb._cli as cli; cli._parser()"
    command = f"raise SystemExit(cli.main([{flags}, 'absent.csv']))"
    status, _, err = run(imports, LEAVE_ROOT, command, cwd=open_folder)
    assert status == 2
    assert "Permission denied" in err


@given(st.binary(max_size=20), st.binary(max_size=20))
def test_every_name_of_a_file_gets_the_new_content(tmp_path_factory, before, after):
    folder = tmp_path_factory.mktemp("links")
    (folder / "a").write_bytes(before)
    (folder / "b").hardlink_to(folder / "a")
    write_whole(folder / "a", after)
    assert {file.name: file.read_bytes() for file in folder.iterdir()} == {"a": after, "b": after}


@pytest.mark.parametrize("content", ["short", "a text longer than the old one"])
@pytest.mark.parametrize("failing", [1, 2, 3])
def test_a_failed_write_keeps_a_file_that_has_two_names(old, monkeypatch, content, failing):
    calls = []

    def disk_full(stream, data):
        calls.append(data)
        write_all(stream, data[:3] if len(calls) == failing else data)
        if len(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")

    old.with_name("other").hardlink_to(old)
    monkeypatch.setattr(files, "write_all", disk_full)
    with pytest.raises(OSError, match="No space"):
        write_whole(old, content)
    assert [file.read_text() for file in old.parent.iterdir()] == ["the old text"] * 2


@pytest.mark.parametrize("name", ["loop", "loop/inside"])
def test_a_loop_of_links_is_an_error_that_names_the_path(tmp_path, name):
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(OSError) as caught:
        write_whole(tmp_path / name, "new")
    assert (caught.value.errno, caught.value.filename) == (errno.ELOOP, str(tmp_path / name))


def test_a_link_to_nothing_gets_its_file(tmp_path):
    (tmp_path / "link").symlink_to("target")
    write_whole(tmp_path / "link", "new")
    assert (tmp_path / "target").read_text() == "new"


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_whole("~/x", "new")
    assert (tmp_path / "x").read_text() == "new"
    assert same_file("~/x", tmp_path / "x")
    assert local_path("~$book.xlsx") == Path("~$book.xlsx")


@given(st.binary(max_size=40), st.integers(1, 9))
def test_short_writes_are_continued(data, most):
    taken = bytearray()

    class Narrow:
        def write(self, some):
            taken.extend(some[:most])
            return len(some[:most])

    write_all(Narrow(), data)
    assert taken == data
