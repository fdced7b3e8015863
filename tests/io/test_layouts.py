"""Small files with invented values, laid out as providers lay theirs out."""

import json

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.io.reader import read_table

NAN = np.nan
DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
HOURS = ["2020-01-13 22:00", "2020-01-13 23:00", "2020-01-14 00:00"]
MONTHS = ["2019-11-01", "2019-12-01", "2020-01-01"]

# name: (text, column, times, values)
LAYOUTS = {
    "ECA&D": (
        """EUROPEAN CLIMATE DATA, file created on 22-07-2020
THESE DATA CAN BE USED FREELY, SEE Int. J. of Climatol., 22, 1441-1453.

FILE FORMAT (MISSING VALUE CODE IS -9999):

01-06 STAID: Station identifier
08-13 SOUID: Source identifier
15-22 DATE : Date YYYYMMDD
24-28 RR   : Precipitation amount in 0.1 mm
30-34 Q_RR : quality code for RR (0='valid'; 1='suspect'; 9='missing')

This is the blended series of a station (STAID: 17).

 STAID, SOUID,    DATE,   RR, Q_RR
    17,   100,20200113,   12,    0
    17,   100,20200114,-9999,    9
    17,   100,20200115,    0,    0
""",
        "RR", DAYS, [12, NAN, 0],
    ),
    "NCEI": (
        '''"STATION","NAME","DATE","PRCP","PRCP_ATTRIBUTES"
"US001","A TOWN, NY US","2020-01-13","    5",",,N,0700"
"US001","A TOWN, NY US","2020-01-14",,
"US001","A TOWN, NY US","2020-01-15","    0","T,,N,0700"
''',
        None, DAYS, [5, NAN, 0],
    ),
    "GHCN by station": (
        "US001,20200113,PRCP,5,,,N,0700\nUS001,20200114,PRCP,7,,,N,0700\n"
        "US001,20200115,PRCP,0,T,,N,\n",
        4, DAYS, [5, 7, 0],
    ),
    "Met Office": (
        """Somewhere
Location 507800E 176700N, Lat 51.479 Lon -0.449, 25m amsl
Estimated data is marked with a * after the value.
Missing data (more than 2 days missing in month) is marked by  ---.
   yyyy  mm   tmax    tmin      af    rain     sun
              degC    degC    days      mm   hours
   2019  11    8.9     3.3     ---    85.0    ---
   2019  12    7.9*    2.2       3     ---    52.1#
   2020   1   14.2     3.8       0    14.0*   60.0#  Provisional
Site Closed
""",
        "rain", MONTHS, [85, NAN, 14],
    ),
    "DWD": (
        """STATIONS_ID;MESS_DATUM;QN_8;  R1;RS_IND;WRTR;eor
         44;2020011322;    1;   0.4;   0;-999;eor
         44;2020011323;    1;-999;   1;-999;eor
         44;2020011400;    1;   1.2;   1;   6;eor
\x1a""",
        "R1", HOURS, [0.4, NAN, 1.2],
    ),
    "BoM": (
        """Product code,Station number,Year,Month,Day,Rainfall amount (millimetres),Quality
IDCJAC0009,070351,2020,01,13,,
IDCJAC0009,070351,2020,01,14,7.4,Y
IDCJAC0009,070351,2020,01,15,0.0,N
""",
        "rainfall amount", DAYS, [NAN, 7.4, 0],
    ),
    "Environment Canada": (
        '''\ufeff"Longitude (x)","Name","Date/Time","Year","Month","Day","Max Temp (°C)","Flag"
"-79.4","A CITY","2020-01-13","2020","01","13","-1.5",""
"-79.4","A CITY","2020-01-14","2020","01","14","","M"
"-79.4","A CITY","2020-01-15","2020","01","15","2.0","E"
''',
        "Max Temp (°C)", DAYS, [-1.5, NAN, 2],
    ),
    "USGS daily": (
        "# Data for 1 site\n#\nagency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd\n"
        "5s\t15s\t20d\t14n\t10s\nUSGS\t01594440\t2020-01-13\t310\tA\n"
        "USGS\t01594440\t2020-01-14\t\t\nUSGS\t01594440\t2020-01-15\t1290\tA:e\n",
        "1_00060_00003", DAYS, [310, NAN, 1290],
    ),
    "UHSLC": (
        "2020,1,13,22,1510\n2020,1,13,23,-32767\n2020,1,14,0,1320\n",
        None, HOURS, [1510, NAN, 1320],
    ),
    "PSMSL monthly": (
        "  2019.8750;  6905; 0;000\n  2019.9583;-99999;00;000\n  2020.0417;  6931; 0;000\n",
        2, MONTHS, [6905, NAN, 6931],
    ),
    "BODC": (
        """Port:              P038
Latitude:          57.14325
Start Date:        01JAN2020-00.00.00
Parameter code:    ASLVZZ01 = Surface elevation (unspecified datum) of the water body
  Cycle    Date      Time      ASLVZZ01     Residual
 Number yyyy mm dd hh mi ssf           f            f
     1) 2020/01/13 22:00:00      3.6329      -0.1522
     2) 2020/01/13 23:00:00      3.4195      -0.1547
     3) 2020/01/14 00:00:00      2.9013      -0.2043
""",
        "Residual", HOURS, [-0.1522, -0.1547, -0.2043],
    ),
    "Stooq": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\nX,D,20200113,000000,98.5\n"
        "X,D,20200114,000000,99.0\nX,D,20200115,000000,99.4\n",
        "<CLOSE>", DAYS, [98.5, 99, 99.4],
    ),
    "ECB history": (
        "Date,USD,CYP,\n2020-01-15,1.1142,N/A,\n2020-01-14,1.1115,N/A,\n2020-01-13,1.1126,N/A,\n",
        None, DAYS, [1.1126, 1.1115, 1.1142],
    ),
    "ECB portal": (
        '"DATE","TIME PERIOD","Dollar/Euro (EXR.D.USD.EUR.SP00.A)"\n'
        '"2020-01-13","13 Jan 2020","1.1126"\n"2020-01-14","14 Jan 2020",\n'
        '"2020-01-15","15 Jan 2020","1.1142"\n',
        None, DAYS, [1.1126, NAN, 1.1142],
    ),
    "Open-Meteo": (
        """latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation
52.52,13.405,34.0,7200,Europe/Berlin,GMT+2

time,temperature_2m (°C)
2020-01-13T22:00,1.5
2020-01-13T23:00,NaN
2020-01-14T00:00,-0.5
""",
        None, HOURS, [1.5, NAN, -0.5],
    ),
    "NASA POWER": (
        """-BEGIN HEADER-
Dates (month/day/year): 01/13/2020 through 01/15/2020
Location: Latitude  24.4672   Longitude 39.6111
The value for missing source data: -999
T2M       Temperature at 2 Meters (C)
-END HEADER-
YEAR,DOY,T2M
2020,13,14.2
2020,14,-999.0
2020,15,15.0
""",
        None, DAYS, [14.2, NAN, 15],
    ),
    "Meteostat hourly": (
        "2020-01-13,22,4.1,,80\n2020-01-13,23,3.9,,82\n2020-01-14,00,,,85\n",
        3, HOURS, [4.1, 3.9, NAN],
    ),
    "yfinance, three header rows": (
        "Price,Close,High\nTicker,AAPL,AAPL\nDate,,\n"
        "2020-01-13,1.5,2\n2020-01-14,2.5,3\n2020-01-15,3.5,4\n",
        "Close", DAYS, [1.5, 2.5, 3.5],
    ),
    "yfinance, two tickers": (
        "Price,Close,Close\nTicker,AAPL,MSFT\nDate,,\n"
        "2020-01-13,1.5,2\n2020-01-14,2.5,3\n2020-01-15,3.5,4\n",
        "Close MSFT", DAYS, [2, 3, 4],
    ),
    "Nasdaq": (
        'Date,Close/Last\n01/15/2020,"$1,003.50"\n01/14/2020,$992.50\n01/13/2020,$991.50\n',
        None, DAYS, [991.5, 992.5, 1003.5],
    ),
    "R write.csv": (
        '"","date","x"\n"1",2020-01-13,1.5\n"2",2020-01-14,NA\n"3",2020-01-15,1e-04\n',
        None, DAYS, [1.5, NAN, 1e-4],
    ),
    "R write.table": (
        '"date" "x"\n"1" 2020-01-13 1.5\n"2" 2020-01-14 NA\n"3" 2020-01-15 2\n',
        "x", DAYS, [1.5, NAN, 2],
    ),
    "German Excel": (
        "Pegel;Köln;\r\nStand;20.01.2020;\r\n;;\r\nDatum;Uhrzeit;Abfluss [m³/s]\r\n"
        "13.01.2020;22:00;1.234,5\r\n13.01.2020;23:00;987,25\r\n13.01.2020;24:00;-\r\n"
        ";;\r\nSumme;;2.221,75\r\nQuelle: ein Amt;;\r\n",
        "Abfluss", HOURS, [1234.5, 987.25, NAN],
    ),
    "KNMI hourly": (
        "# STN,YYYYMMDD,   HH,   FX\n\n  260,20200113,   22,   50\n  260,20200113,   23,     \n"
        "  260,20200113,   24,   70\n",
        "FX", HOURS, [50, NAN, 70],
    ),
    "GRDC": (
        "# Title: a river\n# DATA\nYYYY-MM-DD;hh:mm; Value\n2020-01-13;--:--;     12.500\n"
        "2020-01-14;--:--;   -999.000\n2020-01-15;--:--;      0.750\n",
        None, DAYS, [12.5, NAN, 0.75],
    ),
    "NRFA": (
        "station,id,39001\nstation,name,A River\ndata,first,2020-01-13\n2020-01-13,12.5\n"
        "2020-01-14,,M\n2020-01-15,14.25\n2020-01-16,13\n2020-01-17,11\n",
        None, [*DAYS, "2020-01-16", "2020-01-17"], [12.5, NAN, 14.25, 13, 11],
    ),
    "data logger": (
        '"TOA5","Site","CR1000"\n"TIMESTAMP","RECORD","WS_Max"\n"TS","RN","m/s"\n"","","Max"\n'
        '"2020-01-13 22:00:00",0,5.5\n"2020-01-13 23:00:00",1,"NAN"\n"2020-01-14 00:00:00",2,6\n',
        "WS_Max", HOURS, [5.5, NAN, 6],
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR  WVHT\n#yr  mo dy hr mn degT     m\n2020 01 13 22 00  231  1.07\n"
        "2020 01 13 23 00  999 99.00\n2020 01 14 00 00  227  2.50\n",
        "WVHT", HOURS, [1.07, NAN, 2.5],
    ),
    "aligned with a hole": (
        "date         rain   wind\n2020-01-13    1.5   10.5\n2020-01-14          11.5\n"
        "2020-01-15   12.5    9.5\n",
        "rain", DAYS, [1.5, NAN, 12.5],
    ),
    "one name over date and time": (
        "when level (m)\n2020-01-13 22:00 1,5\n2020-01-13 23:00 2,5\n2020-01-14 00:00 3,5\n",
        "level", HOURS, [1.5, 2.5, 3.5],
    ),
    "spaces within the time": (
        "Date Time Level\n13 Jan 2020 10:00 PM 1.5\n13 Jan 2020 11:00 PM 2.5\n"
        "14 Jan 2020 12:00 AM 3.5\n",
        "Level", HOURS, [1.5, 2.5, 3.5],
    ),
    "French hours": (
        "Date;Heure;Cote\n13/01/2020;22h00;1,5\n13/01/2020;23h00;2\n14/01/2020;00h00;3,5\n",
        None, HOURS, [1.5, 2, 3.5],
    ),
    "year, month and a small count": (
        "%year month days\n2019 11 5\n2019 12 6\n2020 1 4\n",
        None, MONTHS, [5, 6, 4],
    ),
    "month names": (
        "Year,Month,Flow\n2019,Nov,5\n2019,Dec,7\n2020,Jan,6\n",
        None, MONTHS, [5, 7, 6],
    ),
    "stations by number": (
        "date,1001,1002\n2020-01-13,1,4\n2020-01-14,2,5\n2020-01-15,3,6\n",
        1002, DAYS, [4, 5, 6],
    ),
    "Markdown": (
        "| date | x |\n|---|---|\n| 2020-01-13 | 1 |\n| 2020-01-14 | 2 |\n| 2020-01-15 | 4 |\n",
        None, DAYS, [1, 2, 4],
    ),
    "two files joined": (
        "date,x\n2020-01-13,1\ndate,x\n2020-01-14,2\n# serviced\n\n2020-01-15,4\n",
        None, DAYS, [1, 2, 4],
    ),
    "remark on two lines": (
        'date,x,remark\n2020-01-13,1,"a gale,\ncalm"\n2020-01-14,2,5" of snow\n2020-01-15,4,\n',
        "x", DAYS, [1, 2, 4],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(read, name):
    text, column, times, values = LAYOUTS[name]
    series = read(text, column)
    assert list(series.index) == list(pd.to_datetime(times))
    np.testing.assert_array_equal(series, values)


STACKED = """作成：2020/02/01 09:00:00

,甲町,甲町,甲町,甲町,甲町,甲町
年月日,最高気温(℃),最高気温(℃),最高気温(℃),降水量(mm),降水量(mm),降水量(mm)
{row}
,,品質情報,,,品質情報,均質番号
2020/1/13,9.5,8,2020/1/13 13:11,2.5,8,1
2020/1/14,7.5,8,2020/1/15 00:00,0.0,5,1
2020/1/15,8.5,8,2020/1/15 14:20,6.5,8,1
"""  # noqa: RUF001


@pytest.mark.parametrize("encoding", ["cp932", "utf-8"])
def test_a_stacked_header_gives_each_column_its_own_name(read, encoding):
    content = STACKED.format(row=",,,時分,,,").encode(encoding)
    for column in ("降水量", 5):
        rain = read(content, column)
        assert rain.name == "降水量(mm)"
        assert rain.to_dict() == dict(zip(pd.to_datetime(DAYS), [2.5, 0, 6.5], strict=True))
    assert read(content, 3).name == "最高気温(℃) 品質情報"


def test_a_stacked_header_may_have_an_empty_row(read):
    assert read(STACKED.format(row=",,,,,,"), "降水量").tolist() == [2.5, 0, 6.5]


def test_a_stacked_header_in_any_language(read):
    text = "Päivä,Sade,Sade,Sade\n,,laatu,jakso\n2020-01-13,2.5,8,1\n2020-01-14,0.5,5,1\n"
    assert read(text, "Sade").tolist() == [2.5, 0.5]
    assert read(text, "Sade laatu").tolist() == [8, 5]


def test_an_error_says_that_the_encoding_was_guessed(read):
    content = "Дата;Уровень;Расход\n2020-01-13;1,5;20\n2020-01-14;2,5;30\n".encode("cp1251")
    with pytest.raises(ev.InputError, match=r"Several columns.*--encoding"):
        read(content)
    assert read(content, "Расход", encoding="cp1251").tolist() == [20, 30]


@pytest.mark.parametrize("header", ['"","x"', ",x", "Unnamed: 0,x"])
def test_unnamed_row_labels_that_are_years(read, header):
    rows = "".join(f'"{year}",{year % 7}.5\n' for year in (1961, 1962, 1964))
    series = read(f"{header}\n{rows}")
    assert series.index.name == "year"
    assert series.to_dict() == {1961: 1.5, 1962: 2.5, 1964: 4.5}


@pytest.mark.parametrize("place", range(9))
def test_real_downloads(shared_data, place):
    expected = json.loads((shared_data / "files" / "expected.json").read_text())[place]
    series = ev.read(shared_data / "files" / expected["file"], expected["column"])
    valid = series.dropna()
    source = series.attrs["source"]
    for key in ("file", "column", "count", "first", "last"):
        assert source[key] == expected[key]
    assert (valid.min(), valid.max()) == (expected["min"], expected["max"])
    assert len(valid) == expected["count"]
    assert list(valid.index[[0, -1]]) == list(pd.to_datetime([source["first"], source["last"]]))


def test_public_series_agree_with_pandas(shared_data):
    for name, options in [("uccle", {"index_col": 0}), ("wooster", {})]:
        path = shared_data / f"{name}.csv"
        np.testing.assert_array_equal(ev.read(path), pd.read_csv(path, **options).iloc[:, 0])
    path = shared_data / "cheeseboro.csv"
    gusts = pd.read_csv(path, index_col=0).reset_index(drop=True).astype(float)
    pd.testing.assert_frame_equal(read_table(path), gusts)
