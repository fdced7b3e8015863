"""A small file of each named format, with invented values."""


def _ghcn_line(element, month, values, failed_days=()):
    """Return the line of GHCN-Daily for one month of one element."""
    line = f"XX000000001{month}{element}"
    padded = [*values, *[-9999] * (31 - len(values))]
    for day, value in enumerate(padded, start=1):
        quality = "O" if day in failed_days else " "
        source = " " if value == -9999 else "7"
        line += f"{value:5} {quality}{source}"
    return line.rstrip() + "\n"


def _hidroweb_line(level, month, n_days, value):
    """Return the row of HidroWeb for one month with the same rainfall on every day."""
    days = [value] * n_days + [""] * (31 - n_days)
    return ";".join(["1234567", str(level), f"01/{month:02}/2021", value, *days, *"1" * 31, "\n"])


_DAY_NAMES = [f"Chuva{day:02}{suffix}" for suffix in ("", "Status") for day in range(1, 32)]
HIDROWEB = (
    "Sistema de Informações Hidrológicas\n\n"
    + ";".join(["EstacaoCodigo", "NivelConsistencia", "Data", "Maxima", *_DAY_NAMES])
    + "\n"
    + _hidroweb_line(level=1, month=3, n_days=31, value="3,5")
    + _hidroweb_line(level=1, month=2, n_days=28, value="2,5")
    + _hidroweb_line(level=1, month=1, n_days=31, value="1,5")
    + _hidroweb_line(level=2, month=2, n_days=28, value="2,25")
)
GHCN = (
    _ghcn_line("TMIN", 200001, range(-120, -89))
    + _ghcn_line("PRCP", 200001, [999, 0, -9999, 4000, *range(27)], failed_days=[4])
    + _ghcn_line("PRCP", 200002, range(29))
)
GESLA = """# FORMAT VERSION 5.0
# SITE NAME Westhaven
# TIME ZONE HOURS 0
# NULL VALUE -99.9999
#
# COLUMN 1 Date yyyy/mm/dd
# COLUMN 2 Time hh:mm:ss
# COLUMN 3 Observed sea level (m)
# COLUMN 4 Observed sea level QC flag
# COLUMN 5 Use-in-analysis flag (1 = use, 0 = do not use)
# 5 - missing value
#
2011/03/01 22:00:00     1.2340 1 1
2011/03/01 23:00:00   -99.9999 5 0
2011/03/02 00:00:00     1.5000 2 1
2011/03/02 01:00:00     9.1000 4 0
2011/03/02 02:00:00     1.1110 0 1
"""
BODC = """Port:              P999
Site:              Westhaven
Start Date:        01JAN1980-00.00.00
  Cycle    Date      Time      ASLVZZ01     Residual
 Number yyyy mm dd hh mi ssf           f            f
     1) 1980/12/31 21:00:00      3.6330      -0.1520
     2) 1980/12/31 22:00:00      3.4190M     -0.1540M
     3) 1980/12/31 23:00:00    -99.0000N    -99.0000N
Port:              P999
Site:              Westhaven
Start Date:        01JAN1981-00.00.00
  Cycle    Date      Time      ASLVBG02     Residual
 Number yyyy mm dd hh mi ssf           f            f
     1) 1981/01/01 00:00:00      2.5000T      0.1000T
     2) 1981/01/01 01:00:00      4.1000       0.2000
"""
NRFA = """[STATION NUMBER]
99001
[END]
[AM Details]
Year Type,Water Year,Oct
[End]
[AM Rejected]
1976,1977
[END]
[AM Values]
19 Nov 1975,   78.068,    1.952
14 Jan 1977,   99.000,    1.795
28 Oct 1977,   61.300,-9999.000
19 Feb 1979,-9999.000,    1.700
12 Apr 1980,   30.125
[END]
"""
POT = """[STATION NUMBER]
99001
[END]
[POT Details]
Record Period,01 Oct 1971,30 Sep 1975
Threshold,   20.000
[End]
[POT Gaps]
01 Jan 1972,31 Dec 1972
[End]
[POT Rejected]
01 Oct 1972,30 Sep 1973
[End]
[POT Values]
01 Nov 1971,   50.884,    1.427
28 Dec 1971,   23.673,    0.973
03 Jan 1973,   43.835,    1.324
24 Mar 1974,   19.804,    0.876
10 Dec 1974,   35.040,    1.184
[End]
"""
PEAKS = """# Annual peaks of Alder Brook
agency_cd\tsite_no\tpeak_dt\tpeak_tm\tpeak_va\tpeak_cd\tgage_ht
5s\t15s\t10d\t6s\t8s\t33s\t8s
USGS\t09990001\t1913-03-25\t\t14000\t7\t18.00
USGS\t09990001\t1959-00-00\t\t2800\tBm\t6.80
USGS\t09990001\t1960-03-00\t\t3300\tBd
USGS\t09990001\t1960-11-04\t06:30\t4330\t2,6\t8.33
USGS\t09990001\t1962-04-20\t\t999\t6\t3.10
"""
WATSTORE = """Z09990001                       USGS
N09990001       ALDER BROOK
309990001       19130325  140007              18.00
309990001       1959       2800Bm              6.80
309990001       196003     3300Bd
309990001       19601104   433026              8.33
309990001       19620420    9996               3.10
"""
RDB = """# Daily values
agency_cd\tsite_no\tdatetime\t1_00060_00003\t1_00060_00003_cd
5s\t15s\t20d\t14n\t10s
USGS\t09990001\t2020-01-13\t310\tA
USGS\t09990001\t2020-01-14\t\t
USGS\t09990001\t2020-01-15\t1290\tA:e
"""
