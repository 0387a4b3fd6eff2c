import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from corrfit import limits
from corrfit.errors import CorrfitError
from corrfit.tables import decode_text, read_table

NAN = math.nan
ROWS = "1.5,10\n2.5,20\n4,35\n"

# Each holds Q = 1.5, 2.5, 4 and J = 10, 20, 35, on these lines.
LAYOUTS = {
    "plain": ("Q,J\n" + ROWS, [2, 3, 4]),
    "semicolons": ("Q;J\n1,5;10\n2,5;20\n4;35", [2, 3, 4]),
    "tabs": ("Q\tJ\n1,5\t10\n2.5\t20\n4\t35", [2, 3, 4]),
    "sep line": ("sep=;\nQ;J\n1,5;10\n2,5;20\n4;35", [3, 4, 5]),
    "quoted commas": ('Q,J\n"1,5",10\n"2,5",20\n4,35', [2, 3, 4]),
    "padded": (' "Q" , "J",\n 1.5 , 10,\n 2.5 , 20,\n 4 , 35,\n,,\n', [2, 3, 4]),
    "margin": (",,\n,Q,J\n,1.5,10\n,2.5,20\n,4,35", [3, 4, 5]),
    "title": ("Pipe test\n\nQ,J\n" + ROWS, [4, 5, 6]),
    "title with a comma": ("Pipe test, March 2024\nQ,J\n" + ROWS, [3, 4, 5]),
    "names that are units": (
        "Test, rig B, 2 pm\nV (m/s),Q (l/s),J\n1,1.5,10\n1,2.5,20\n1,4,35",
        [3, 4, 5],
    ),
    "tabs as padding": ("n,Q,J\n1\t,1.5,10\n2\t,2.5,20\n3\t,4,35", [2, 3, 4]),
    "letters that are units": ("Operator,Ann\nt,J,Q\n1,10,1.5\n2,20,2.5\n3,35,4", [3, 4, 5]),
    "results below": ("n,Q,J\na,1.5,10\nb,2.5,20\nc,4,35\n\nslope,1.2\nR2,0.99", [2, 3, 4]),
    "worded summary": ("n,Q,J\na,1.5,10\nb,2.5,20\nc,4,35\nMean value of runs,3,22", [2, 3, 4]),
    "settings": ("Rig,B\nTemperature,20\nDiameter,0.05\n\nQ,J\n" + ROWS, [6, 7, 8]),
    "many settings": ("Rig,B\n" + "Gain,20\n" * 9 + "Q,J\n" + ROWS, [12, 13, 14]),
    "constants": ("D,L\n0.05,2\n\nQ,J\n" + ROWS, [5, 6, 7]),
    "comments": ("# a, 1\nQ,J\n# b, c\n1.5,10\n#2,15\n2.5,20\n\n4,35\n# end", [4, 6, 8]),
    "header in a comment": ("# made today\n# Q J\n1.5 10\n2.5 20\n4 35", [3, 4, 5]),
    "numbered": ("#,Q,J\n#1,1.5,10\n#2,2.5,20\n#3,4,35", [2, 3, 4]),
    "units": ("Q,J\nl/s,-\n" + ROWS, [3, 4, 5]),
    "units with a one": ("Q,J\nl/s,1\n" + ROWS, [3, 4, 5]),
    "units all dashes": ("Q,J\n-,-\n" + ROWS, [3, 4, 5]),
    "units in brackets": ("Test\nQ,J\n[l/s],[counts]\n" + ROWS, [4, 5, 6]),
    "units unknown": ("Q,J\nl/s,counts\n" + ROWS, [3, 4, 5]),
    "logger": ('"TOA5","Site"\n"Q","J"\n"l/s","mV"\n"Avg","Smp"\n' + ROWS, [5, 6, 7]),
    "header again": ("Q,J\nl/s,m\n1.5,10\n\nQ,J\nl/s,m\n2.5,20\n4,35", [3, 7, 8]),
    "remarks": ("Q,J\nSeries A\n1.5,10\npump restarted,\n2.5,20\n4,35", [3, 5, 6]),
    "notes": ("Q,J\n" + ROWS + "\nMeasured in March, by hand\nWater at,20\n", [2, 3, 4]),
    "summary": ("Q,J\n" + ROWS + "Mean,21.7\nMax,35", [2, 3, 4]),
    "labelled summary": ("run,Q,J\na,1.5,10\nb,2.5,20\nc,4,35\nTotal,8,65\nn,3,3", [2, 3, 4]),
    "unlabelled summary": ("Q,J\n" + ROWS + "\n8,65", [2, 3, 4]),
    "unlabelled sum that adjoins": ("run,Q,J\na,1.5,10\nb,2.5,20\nc,4,35\n,8,65", [2, 3, 4]),
    "two-line header": ('"Q\n(l/s)",J\n' + ROWS, [3, 4, 5]),
    "two-line remark": ('Q,J,note\n1.5,10,"a\nb"\n2.5,20,\n4,35,', [2, 4, 5]),
    "stray remark": ("Q,J\n1.5,10\n2.5,20,leak\n4,35", [2, 3, 4]),
    "numbers in the header": ("Q,J,10\n1.5,10,1\n2.5,20,2\n4,35,3", [2, 3, 4]),
    "spaces": ("Pipe test\nQ (l/s) J [-]\n1,5 10\n2,5 20\n4 35", [3, 4, 5]),
    "aligned": (
        "fitting       Q    T    J\n--------  -----  ---  ---\n"
        "gate valve  1.5   20   10\nbend        2.5        20\ntee           4   21   35",
        [3, 4, 5],
    ),
    "numbered title over spaces": ("Test no. 3\nQ J\n1.5 10\n2.5 20\n4 35", [3, 4, 5]),
    "field formats": ("site\tQ\tJ\n5s\t14n\t14n\na\t1.5\t10\na\t2.5\t20\na\t4\t35", [3, 4, 5]),
    "markdown": ("| Q | J |\n|---|---|\n| 1.5 | 10 |\n| 2.5 | 20 |\n| 4 | 35 |", [3, 4, 5]),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, lines = LAYOUTS[name]
    table = read(text)
    assert table.find("Q").numbers().tolist() == [1.5, 2.5, 4]
    assert table.find("J").numbers().tolist() == [10, 20, 35]
    assert table.lines.tolist() == lines


def test_the_description_tells_what_was_skipped(read):
    assert read("Test\nQ;J\nl/s;m\n1,5;2\n2,5;3\nMean;2,5\n\nBy hand").description == (
        "semicolon-separated text, UTF-8, decimal comma, header on line 2, units on line 3, 2 rows;"
        " skipped line 6 (a summary); skipped line 8 (notes)"
    )


def test_a_setting_called_max_or_average_is_data(read):
    table = read("valve,Q\nmin,1\naverage,2\nhigh,2.5\nmax,3")
    assert table.find("Q").numbers().tolist() == [1, 2, 2.5, 3]
    assert 'line 3 as data, though labelled "average"' in table.description


def test_a_dash_in_the_row_of_units_states_no_unit(read):
    assert [column.unit_text for column in read("Q,J\nl/s,-\n" + ROWS).columns] == ["l/s", None]


def test_header_row(read):
    two = "Q,J\n" + ROWS + "\nV,t\n5,6\n7,8\n"
    assert read(two, header_row=1).find("J").numbers().tolist() == [10, 20, 35]
    assert read(two, header_row=6).find("t").numbers().tolist() == [6, 8]
    for options in ({}, {"header_row": 0}):
        assert read(ROWS, **options).find("2").numbers().tolist() == [10, 20, 35]


def test_variables_in_rows(read):
    table = read("Pipe test\nQ;l/s;1,5;2,5\nJ;m;10;x\n", variables_in_rows=True)
    assert (table.find("Q").unit_text, table.find("Q").numbers().tolist()) == ("l/s", [1.5, 2.5])
    with pytest.raises(CorrfitError, match='column 4, row "J"'):
        table.find("J").numbers()


@pytest.mark.parametrize(
    ("cells", "beside", "expected"),
    [
        ("1,2E-3|−4|+.5|1.5D+02|2×10⁻³|１２", "1", [1.2e-3, -4, 0.5, 150, 2e-3, 12]),
        (
            "1 234,5|1\u202f234|1'234.5|1.234,5|1,234,567",
            "1",
            [1234.5, 1234, 1234.5, 1234.5, 1234567],
        ),
        ("2,355|2.938|12,5|1.05", "1", [2.355, 2.938, 12.5, 1.05]),
        ("1,234|0,987", "1", [1.234, 0.987]),
        ("1,234|1,234.5", "1", [1234, 1234.5]),
        ("1.234|2.345,6", "1", [1234, 2345.6]),
        ("1,234|987", "0,5", [1.234, 987]),
        ("1,234|987", "0.5", [1234, 987]),
        ("1.234|987", "1", [1.234, 987]),
        ("1||-|—|n/a|#DIV/0!|NaN", "1", [1, *[NAN] * 6]),
        ("85%|7,5 %", "1", [0.85, 0.075]),
    ],
)
def test_numbers(read, cells, beside, expected):
    text = "n\tx\n" + "".join(f"{beside}\t{cell}\n" for cell in cells.split("|"))
    assert_array_equal(read(text).find("x").numbers(), expected)


def test_decimal_settles_a_doubtful_number(read):
    assert read("x\n1,234\n", decimal=",").find("x").numbers().tolist() == [1.234]
    table = read("x\n1,234\n", decimal=".")
    assert table.find("x").numbers().tolist() == [1234]
    assert "commas separate thousands" in table.description


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x\n1,234\n", {}, 'line 2, column "x": "1,234" may mean 1.234 or 1234. Set decimal'),
        ("x;y\n1.234;0,5\n", {}, "decimal"),
        ("x\ty\n2.5\t0.5\n1,234\t0.5", {}, "decimal"),
        ("x,y\n1,2\n12.4*,3\n5,6", {}, 'runs.csv, line 3, column "x": "12.4*" is not a number'),
        ("x,y\n1,2\n5,6\nabout 3,7", {}, "line 4"),
        ("x,y\nabout 3,7\n1,2\n5,6", {}, "line 2"),
        ("x,y\n1,2\nerr,err\n5,6", {}, "line 3"),
        ("x,y\n1,2\n3,4\nerr,err\n5,6\n7,8\n9,10", {}, "line 4"),
        ("x,y\n1,2\n12²,3", {}, "not a number"),
        ("x,y\n1,2\n1e999,3", {}, "not a number"),
        ("x,y\n1,2\ninf,3\n4,5", {}, "not a number"),
        ("x,y\n1 kPa,2\n2,3", {}, "Move the unit"),
        ("x,y\n1.0 ± 0.1,2 ± 1\n2.0 ± 0.1,3 ± 1", {}, "a column of its own"),
        ("x,y\n1/2,2\n3/4,3", {}, "as one decimal number"),
        ("x,y\n5%,2\n7,3", {}, "percentage"),
        ("x,y\n1,5,2,5\n3,5,4,5", {}, "line 2: there are 4 cells here, but 2 in the header"),
        ("x,y,z\n1,2,\n1,5,2,\n3,4,", {}, "line 3: there are 4 cells"),
        ("x y z\n1 2 3\n4 5\n6 7 8", {}, "line 3: there are 2 cells"),
        ('x,y,z\n1,2,"\n3,4,"\n5,6,a', {}, "line 2: a quotation mark"),
        ('x,y,z\n1,2,"open\n3,4,b', {}, "line 2: a quotation mark"),
        ("x,y\n" + ROWS + "\nV,t\n5,6\n7,8", {}, "header_row = 1 or 6"),
        ("x,y\n", {}, "no rows"),
        ("\n\n", {}, "no data"),
        ("<html><table>", {}, "not a table in plain text"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not text"),
        (b"PK\x03\x04 cut short", {}, "damaged"),
        ("x\n1", {"header_row": 9}, "past the end"),
        ("x\n1", {"delimiter": "ab"}, "cannot be the delimiter"),
        ("x\n1", {"decimal": ";"}, "decimal is"),
        ("x\n1", {"encoding": "latin-99"}, "not a known encoding"),
        (b"x\n\xb0", {"encoding": "utf-8"}, "line 2: the text is not valid"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(CorrfitError) as refusal:
        read(text, **options).find("x").numbers()
    assert message in str(refusal.value)


def test_missing_files_and_limits(read, tmp_path, monkeypatch):
    (tmp_path / "runs.csv").touch()
    with pytest.raises(CorrfitError, match=r'Did you mean "runs\.csv"'):
        read_table(tmp_path / "run.csv")
    with pytest.raises(CorrfitError, match="not a file"):
        read_table(tmp_path)
    monkeypatch.setattr(limits, "DATA_ROWS", 2)
    with pytest.raises(CorrfitError, match="more than 2 rows"):
        read("Q,J\n" + ROWS)
    monkeypatch.setattr(limits, "DATA_BYTES", 5)
    with pytest.raises(CorrfitError, match="larger than 5 bytes"):
        read("Q,J\n" + ROWS)


@pytest.mark.parametrize(
    ("text", "encodings"),
    [
        ("Débit (m³/h);T (°C);µ\n", "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252"),
        ("Größe;T (°C)\n", "cp1252 cp850 mac-roman"),
        ("Расход воды;Температура воды (°C);Давление\n", "cp1251"),
        ("序号,流量,直管阻力压降,温度t/℃\n", "gbk"),
        ("Δp (Pa),T (°C)\n", "gbk"),
        *((text, "cp1252") for text in ["Ø (mm);µ", "Pressão;Vazão", "Año;nº", "Højde;Strøm"]),
        *((text, "cp1252") for text in ["Perte de charge à l'entrée", "Velocità;m³/h", "T/°C"]),
        *(
            (text, "cp1250")
            for text in ["Przepływ;Ciśnienie", "Przepływ (m3/h)", "Prędkość;T (°C)"]
        ),
        *((text, "cp1250") for text in ["Průtok;Výška", "Čas;Měření", "Hőmérséklet;Nyomás"]),
        ("Basınç;Sıcaklık (°C)", "cp1254"),
        *((text, "cp1251") for text in ["Расход;Напор", "Q, л/с;h, мм", "№;Время, с", "Опыт;Q"]),
        *(
            (text, "gbk")
            for text in [
                "Débit,T (°C),Müller",
                "流量,压差",
                "温度(℃),Q",
                "时间/s,λ",
                "流速u/（m/s）",
            ]
        ),
        ("流量,壓力,溫度", "cp950"),
        ("流量,圧力,温度(℃)", "cp932"),
        ("Παροχή;Πίεση;Θερμοκρασία νερού", "cp1253"),
    ],
)
def test_encodings(text, encodings):
    for encoding in encodings.split():
        assert decode_text(text.replace("\n", "\r\n").encode(encoding), "f")[0] == text, encoding


def test_a_windows_byte_in_utf8():
    assert decode_text("Δp,é,".encode() + b"\xb0C", "f")[0] == "Δp,é,°C"


FLOATS = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(st.tuples(FLOATS, FLOATS), min_size=1, max_size=6),
    delimiter=st.sampled_from([",", ";", "\t", " ", "   ", ", "]),
    mark=st.sampled_from(".,"),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from([[], ["Essai n° 3", ""], ["# rig B, 2024"]]),
)
def test_however_it_is_saved_the_numbers_are_the_same(
    read, rows, delimiter, mark, end, encoding, title
):
    quote = '"' if mark in delimiter else ""
    cells = [[quote + repr(x).replace(".", mark) + quote for x in row] for row in rows]
    lines = [*title, *(delimiter.join(row) for row in [["T (°C)", "J"], *cells])]
    table = read(end.join(lines).encode(encoding), decimal=mark)
    assert list(zip(*(table.find(name).numbers() for name in "TJ"), strict=True)) == rows
    assert table.lines[0] == len(title) + 2


PIECES = [*',,;\t \n\n\n"#-.1205%', "x", "Mean", "m/s", "(", ")", "1,234", "é", ":", "  "]


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.booleans())
def test_any_text_is_a_table_or_a_refusal(read, text, turned):
    try:
        table = read(text, variables_in_rows=turned)
        assert all(len(column.labels()) == len(table) for column in table.columns)
        assert all(len(column.numbers()) == len(table) for column in table.columns)
    except CorrfitError as error:
        assert error.where.startswith("runs.csv")
