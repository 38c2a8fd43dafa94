from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fracblocks import FracblocksError
from fracblocks.tables import read_table, read_tables


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        path = tmp_path / "log.csv"
        path.write_bytes(text.encode(encoding))
        return read_table(path, **options)

    return read


ROWS = "0,1.5\n0.5,-2.25\n1,1234.5\n"
SAME = {
    "no headings": ROWS,
    "quotes": '"t","y"\n"0","1.5"\n"0.5","-2.25"\n"1","1,234.5"\n',
    "semicolons": "t;y\n0;1,5\n0,5;-2,25\n1;1.234,5\n",
    "quoted decimal commas": 't,y\n0,"1,5"\n"0,5","-2,25"\n1,"1234,5"\n',
    "declared separator": "sep=;\nt;y\n0;1.5\n0.5;-2.25\n1;1'234.5\n",
    "tabs and a typeset minus": "t\ty\r\n0\t1,5\r\n0,5\t−2,25\r\n1\t1\u202f234,5\r\n",
    "aligned": "  Time (s)   Level (m)\n  ---   ---\n 0  1.5\n .5 -2.25\n 1.  1.2345D3\n",
    "spaces and decimal commas": "0 1,5\n0,5 -2,25\n1 1234,5\n",
    "markdown": "| t | y |\n|---|---|\n| 0 | 1.5 |\n| 0.5 | -2.25 |\n| 1 | 1234.5 |\n",
    "title and totals": f"Run 3, 2024\nRate,2\n\nt,y\n{ROWS}Mean,411.25\n\nEnd of log\n",
    "settings only": f"Rate,2\nGain,10\nOffset,0\nRange,5\n{ROWS}",
    "comments": "# t y\n0 1.5 # start\n% pause\n\n0.5 -2.25\n1 1234.5\n",
    "empty margins": ",,,\n,t,y,\n,0,1.5,\n,,,\n,0.5,-2.25,\n,1,1234.5,\n",
    "text columns": "site,t,state,y\nA,0,on,1.5\nA,0.5,off,-2.25\nB,1,on,1234.5\n",
    "unit row": "Time,y\n(ms),(V)\n0,1.5\n500,-2.25\n1000,1234.5\n",
    "unit in the name": "time_ms,y\n0,1.5\n500,-2.25\n1000,1234.5\n",
    "units in cells": "t,y\n0 ms,1.5°C\n500 ms,-2.25°C\n1000 ms,1234.5°C\n",
    "numbered channels": "x-axis,1\nsecond,Volt\n+0E+00,1.5\n+5E-01,-2.25\n+1E+00,1234.5\n",
    "settings beside": "Length,3,,0,1.5,\n,,,0.5,-2.25,\n,,,1,1234.5,\n",
    "wrapped headings": '"Time\n(ms)","Level\n(m)"\n0,1.5\n500,-2.25\n1000,1234.5\n',
    "numbered samples": "X,CH1,Start,Increment,\nSequence,Volt,-0.5,5e-1\n"
    "1,1.5,\n2,-2.25,\n3,1234.5,\n",
    "summary": f"t,y\n{ROWS}\nMin,Max\n-2.25,1234.5\n",
    "counts above": f'"Z60W"\n0,2,0,1,0.1\n3\n"  Time (s)   Level"\n{ROWS}',
    "serial monitor": "12:00:01.1 -> 1.5,7\n12:00:01.6 -> -2.25,7\n12:00:02.1 -> 1234.5,7\n",
    "counter first": "Sample,Elapsed (ms),y\n1,0,1.5\n2,500,-2.25\n3,1000,1234.5\n",
    "row labels": '"t" "y"\n"1" 0 1.5\n"2" 0.5 -2.25\n"3" 1 1234.5\n',
    "time last": "y,time\n1.5,0\n-2.25,0.5\n1234.5,1\n",
    "month names": '"Jan 31, 2024 23:59:59.5",1.5\n"Feb 1, 2024 00:00:00",-2.25\n'
    '"Feb 1, 2024 00:00:00.5",1234.5\n',
    "midnight": "t,y\n23:59:59.5,1.5\n00:00:00,-2.25\n00:00:00.5,1234.5\n",
    "minutes and seconds": "t;y\n09:59,5;1,5\n10:00,0;-2,25\n10:00,5;1234,5\n",
    "summer time": "2024-03-31T01:59:59.5+01:00,1.5\n2024-03-31T03:00:00+02:00,-2.25\n"
    "2024-03-31T01:00:00.500Z,1234.5\n",
    "date beside time": "Date;Time;y\n31.01.2024;23:59:59,5;1,5\n01.02.2024;00:00:00;-2,25\n"
    "01.02.2024;00:00:00,5;1234,5\n",
    "noon": "time y\n1/2/24 11:59:59.5 AM 1.5\n1/2/24 12:00:00 PM -2.25\n"
    "1/2/24 12:00:00.5 PM 1234.5\n",
    "unix time": "timestamp,y\n1700000000000,1.5\n1700000000500,-2.25\n1700000001000,1234.5\n",
    "repeated headings": "t,y\n0,1.5\n0.5,-2.25\nt,y\n1,1234.5\n",
    "decimated": "t,y,z\n0.0,1.5,1\n0.25,,1\n0.5,-2.25,1\n0.75,,1\n1.0,1234.5,1\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_same_series(read, form):
    t, y = read(SAME[form]).series()
    assert (t.tolist(), y.tolist()) == ([0, 0.5, 1], [1.5, -2.25, 1234.5])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_units_survive_the_encoding(read, encoding):
    table = read("Zeit [min];Höhe (°C);loop/y;x[0];Re(Z)/Ohm\n0;1;2;3;4\n2;5;6;7;8\n", encoding)
    assert table.names == ("Zeit", "Höhe", "loop/y", "x[0]", "Re(Z)")
    assert table.units == ("min", "°C", "", "", "Ohm")
    assert table.series("höhe")[0].tolist() == [0, 120]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y\n0,1\n1,\n2,3\n3,4\n", 'line 3, column "y": the cell is empty'),
        ("t,y\n0,1\n1,NaN\n2,3\n", 'line 3.*"NaN" is not a number'),
        ("t,y\n0,ERR\n1,2\n2,3\n", 'line 2.*"ERR"'),
        ("t,y\nERR,1\n1,2\n2,3\n", 'line 2.*"ERR"'),
        ("t,y\n0,1\n1,2\n2O,3\n", 'line 4.*"2O"'),
        ("t,y\n0,1\n1,2\n2\n", "line 4.*empty"),
        ("t,y\n0,1\n1,2,5\n2,3\n", "line 3 has 3 cells"),
        ("t a b\n0 1 2\n1 3\n2 4 5\n", "line 3 has 2 cells"),
        ("t,y\n0,1\n1,2\npaused\n2,3\n3,4\n", 'line 4: "paused" interrupts'),
        ("t,y\n0,1\n2,2\n1,3\n", "line 4.*goes back"),
        ("t,y\n0,1_0\n1,2\n", "line 2"),
        ("t,y\n0,1e999\n1,2\n", "overflows"),
        ("t,y\n0,1 V\n1,900 mV\n", "line 3.*one unit"),
        ("t;y\n0;1,5\n1;2.5\n", "line 3.*decimal mark"),
        ("t\ty\n0\t1,250\n1\t2,500\n", 'option "decimal"'),
        ("t,y\n0,0,1,5\n0,5,2,5\n", "decimal commas"),
        ("t,y\n10:15,1\n10:16,2\n", "mm:ss"),
        ("t,y\n01/02/2024 10:00,1\n01/03/2024 10:00,2\n", "dd/mm"),
        ("U (V),I (A)\n0,1\n1,2\n", "not a time"),
        ("about 0,1\n1,2\n2,3\n", "line 1"),
        ("time,y\n45322.9999768519,1\n45322.9999884259,2\n", "count of days"),
        ("only words\n", "no table"),
        ("", "no table"),
        ("1," * 60_000, "limit"),
    ],
    ids=lambda text: text[:20],
)
def test_damage_and_ambiguity_are_reported(read, text, message):
    with pytest.raises(FracblocksError, match=rf"log\.csv: .*{message}"):
        read(text).series()


def test_the_decimal_option_settles_a_mark(read):
    text = "t\ty\n0\t1,250\n1\t2,500\n"
    assert read(text, decimal=",").column("y").tolist() == [1.25, 2.5]
    assert read(text, decimal=".").column("y").tolist() == [1250, 2500]


def test_scopes_decimated_differently_keep_their_own_times(read):
    rows = (f"{k},{'' if k % 4 else k},{'' if k % 5 else -k}\n" for k in range(22))
    table = read("t,a,b\n" + "".join(rows))
    assert np.array_equal(table.series(), [range(0, 22, 4)] * 2)
    assert np.array_equal(table.series("b"), [range(0, 22, 5), range(0, -22, -5)])


def test_damage_in_another_column_does_no_harm(read):
    assert read("t,a,b\n0,,1\n1,ERR,2\n2,5,3\n").column("b").tolist() == [1, 2, 3]


def test_columns_are_found_by_name_or_number(read):
    table = read('t,"Level, left (m)",y,Y\n0,1,2,3\n1,1,2,3\n')
    keys = ["level, left", "Level, left [m]", 1, "1", "y", "Y"]
    assert [table.column(key)[0] for key in keys] == [1, 1, 1, 1, 2, 3]
    with pytest.raises(FracblocksError, match='did you mean "Level, left"'):
        table.column("level left")
    with pytest.raises(FracblocksError, match="0 to 3"):
        table.column(4)


def test_one_of_several_tables_is_chosen_by_number(read):
    text = (
        "EXPLAIN\nTAG\tEISPOT\nVDC\tPOTEN\t0.0\tF\tDC Voltage\nAREA\tQUANT\t1.0\tArea\n"
        "OCVCURVE\tTABLE\t2\n\tPt\tT\tVf\tOver\n\t#\ts\tV vs. Ref.\tbits\n"
        "\t0\t0.25\t-0.3\t....\n\t1\t0.5\t-0.31\t....\nEOC\tQUANT\t-0.31\tOpen Circuit (V)\n"
        "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\n\t#\ts\tHz\tohm\tohm\n"
        "\t0\t1\t100\t5.5\t-1\n\t1\t2\t10\t6.5\t-2\n\t2\t4\t1\t7.5\t-3\n"
    )
    with pytest.raises(FracblocksError, match='2 tables; set the option "table"'):
        read(text)
    second = read(text, table=1)
    assert second.column("zreal").tolist() == [5.5, 6.5, 7.5]
    assert second.units[second.index("Freq")] == "Hz"
    assert read_tables(second.path)[0].series("Vf", "T")[1].tolist() == [-0.3, -0.31]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("apm_step_noheader.csv", {"delimiter": ","}),
        ("eis_battery.csv", {"delimiter": ","}),
        ("eis_biologic.mpt", {"skiprows": 61}),
        ("eis_chi.txt", {"delimiter": ",", "skiprows": 18}),
    ],
)
def test_measured_files_read_as_numpy_reads_them_when_told_how(measured_data, name, options):
    table = read_table(measured_data / name)
    columns = [table.column(index) for index in table.numeric]
    expected = np.loadtxt(measured_data / name, encoding="latin-1", **options)
    np.testing.assert_array_equal(np.transpose(columns), expected)


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=8))
def test_full_precision_comes_back(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "exact.csv"
    path.write_text("t,y\n" + "".join(f"{i / 8!r},{v!r}\n" for i, v in enumerate(values)))
    assert read_table(path).column("y").tolist() == values


@given(st.lists(st.sampled_from([*'01,;.\t \n\n"#-:/et', "12:30", "1,5", "2024-01-02"])))
def test_any_text_gives_finite_numbers_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("".join(pieces))
    with suppress(FracblocksError):
        assert np.isfinite(read_table(path).series()).all()
