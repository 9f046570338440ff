import pytest

from ilinkdissect import InputError
from ilinkdissect.engine.pasted import read_order_ids

IDS = ["6400000000301", "6400000000302"]


@pytest.fixture
def read(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "ids").write_bytes(text.format(*IDS).encode(encoding))
        return read_order_ids(str(tmp_path / "ids"))

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "{}\n{}\n",
        "{0},{1},{0}",
        "{} {}",
        "['{}', '{}']",
        "Order ID\r\n\u201c{}\u201d\r\n\r\n'{}\r\n",
        "order_id\n{}, {}",
        "# from the desk, 14:30\n{}  # 10 lots\n{}.0\n",
        "1. {}\n2. {}\n",
        '="{}"\n"6,400,000,000,302"\n',
        "qty;OrderID;price\n10;{};5012,25\n20;{};5013\n",
        "37={}\n37={}\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_each_way_of_listing_gives_the_same_ids(read, text, encoding):
    assert read(text, encoding) == (IDS, [])


def test_other_words_are_named(read):
    ids, (note,) = read("{}\nplease check {}\n")
    assert ids == IDS
    assert "line 2: 'please check' is no OrderID" in note


@pytest.mark.parametrize("rounded", ["6.4E+12", "6,40312E+12"])
def test_a_rounded_id_is_refused_by_name(read, rounded):
    with pytest.raises(InputError, match="line 2") as refusal:
        read("{}\n" + rounded)
    assert rounded in str(refusal.value)


@pytest.mark.parametrize("text", ["", "\n", "OrderID\n", "# none\n"])
def test_an_empty_list_is_an_error(read, text):
    with pytest.raises(InputError, match="lists no OrderID"):
        read(text)


def test_a_word_on_a_line_of_very_many_ids_is_the_only_thing_left_out(tmp_path):
    ids = [str(6400000000000 + number) for number in range(60_000)]
    path = tmp_path / "ids.txt"
    path.write_text(f"please {','.join(ids)}")

    assert read_order_ids(str(path)) == (ids, [f"{path}, line 1: 'please' is no OrderID, and is left out"])
