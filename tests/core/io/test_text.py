import pytest

from sbo_core.errors import InputError
from sbo_core.io.text import read_text

TEXT = "name: Åsgard\nunit: m³\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, encoding, newline):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_text(tmp_path / "a", 1) == TEXT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"PK\x03\x04\x00\x00 a spreadsheet", "not a text file"),
        (TEXT.encode("utf-16")[:-1], "damaged utf-16"),
        (b"x" * (2**20 + 1), "is 1.1 MB, larger than the limit of 1 MB"),
    ],
    ids=["binary", "cut", "large"],
)
def test_what_is_not_text_is_refused(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "a", 1)


def test_one_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode() + "# 5 €".encode("cp1252"))
    assert read_text(tmp_path / "a", 1) == TEXT + "# 5 €"
