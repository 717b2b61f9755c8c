import pytest

from gtfs_seat.adapters.text import decode
from gtfs_seat.model.errors import InputError


def table(*names):
    return "stop_id,stop_name\n" + "".join(f"{number},{name}\n" for number, name in enumerate(names))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_guess_and_ignores_the_option(encoding):
    assert decode(table("Zürich", "東京").encode(encoding), "f", "cp1250") == (table("Zürich", "東京"), [])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Gare de l’Est", "Opéra", "São João", "Münchner Straße"]),
        ("cp1250", ["Łódź Kaliska", "Wrocław Główny", "Gdańsk"]),
        ("mac_roman", ["Hôtel de Ville", "République"]),
        ("cp1251", ["Площадь Революции", "Белорусский вокзал", "Парк культуры"]),
        ("cp932", ["バスターミナル", "東室蘭駅西口", "みなと公園"]),
        ("cp949", ["서울역", "시청", "강남 고속버스터미널"]),
        ("gb18030", ["北京西站", "人民广场", "中山公园东门", "国家图书馆"]),
    ],
)
def test_a_code_page_is_guessed_aloud(encoding, names):
    text, (issue,) = decode(table(*names).encode(encoding), "stops.txt")
    assert text == table(*names)
    assert (issue.severity, issue.file, issue.line) == ("warning", "stops.txt", 2)
    assert names[0] in issue.message and "--encoding" in issue.message


def test_a_given_code_page_is_used():
    assert decode(table("Plzeň").encode("cp1250"), "f", "cp1250") == (table("Plzeň"), [])


def test_a_stray_byte_does_not_spoil_the_rest():
    data = table("Zürich", "Genève", "Köln", "Málaga").encode() + "4,Opéra\n".encode("cp1252")
    text, (issue,) = decode(data, "f")
    assert (text, issue.line) == (table("Zürich", "Genève", "Köln", "Málaga", "Opéra"), 6)


@pytest.mark.parametrize(
    ("data", "encoding", "words"),
    [
        (b"a\nb\0c\n" + b"d" * 99, None, "line 2: this is not text"),
        (b"a\n\xe9", "ascii", "line 2"),
        (b"a", "zip", "not a known"),
    ],
)
def test_what_cannot_be_decoded(data, encoding, words):
    with pytest.raises(InputError, match=words):
        decode(data, "f", encoding)
