"""A small file of each named format, with invented values."""


def _month(element, month, values, failed=()):
    days = [
        f"{value:5} {'O' if day in failed else ' '}{' ' if value == -9999 else 7}"
        for day, value in enumerate([*values, *[-9999] * (31 - len(values))], 1)
    ]
    return f"XX000000001{month}{element}{''.join(days)}".rstrip() + "\n"


GHCN = (
    _month("TMIN", 200001, range(-120, -89))
    + _month("PRCP", 200001, [999, 0, -9999, 4000, *range(27)], failed=[4])
    + _month("PRCP", 200002, range(29))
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
