"""Invented exports of the example plant's other systems, for the manual's worked examples."""

_ORDER_HEADER = "WONUM,DESCRIPTION,ASSETNUM,WORKTYPE,STATUS,REPORTDATE,ACTSTART,ACTFINISH,RESULT\n"
_UNCHANGED_ORDERS = """\
7101,Proof test of valve 1,XV-101,PT,CLOSE,,11/23/26 8:00 AM,11/23/26 9:00 AM,PASS
7103,Grease the pump bearings,P-101A,PM,COMP,,11/24/26 10:00 AM,11/24/26 11:00 AM,
7104,Yard lamp is dark,EL-17,CM,COMP,11/24/26 6:00 AM,11/24/26 1:00 PM,11/24/26 2:00 PM,
"""
WORK_ORDERS = f"""\
{_ORDER_HEADER}{_UNCHANGED_ORDERS}\
7102,Proof test of valve 2,XV-102,PT,COMP,,11/23/26 10:00 AM,11/23/26 11:00 AM,PASS
7105,Detector gives no signal,GD-3,CM,INPRG,11/26/26 2:15 AM,11/26/26 9:00 AM,,
7106,Proof test of the level switch,LSH-201,PT,CAN,,,,
"""
NEXT_WORK_ORDERS = f"""\
{_ORDER_HEADER}{_UNCHANGED_ORDERS}\
7102,Proof test of valve 2,XV-102,PT,CAN,,11/23/26 10:00 AM,11/23/26 11:00 AM,
7105,Detector gives no signal,GD-3,CM,COMP,11/26/26 2:15 AM,11/26/26 9:00 AM,11/27/26 3:30 PM,
7107,Proof test of the level switch,LSH-201,PT,COMP,,11/30/26 8:00 AM,11/30/26 9:00 AM,PASS
"""
PLANNED_TASKS = """\
ID,Name,Duration,Start,Finish,Predecessors,Outline Level,Text1
1,December stop,3 days,Fri 12/11/26 8:00 AM,Tue 12/15/26 5:00 PM,,1,
2,Permit signed,0 days,Fri 12/11/26 8:00 AM,Fri 12/11/26 8:00 AM,,2,
3,Overhaul,2 days,Fri 12/11/26 8:00 AM,Mon 12/14/26 5:00 PM,2,2,XV-101
4,Overhaul,1 day,Tue 12/15/26 8:00 AM,Tue 12/15/26 5:00 PM,3,2,XV-102
5,Change the yard lamps,1 day,Tue 12/15/26 8:00 AM,Tue 12/15/26 5:00 PM,,2,EL-17
"""
FILES = {
    "work-orders.csv": WORK_ORDERS,
    "work-orders-next-week.csv": NEXT_WORK_ORDERS,
    "planned-tasks.csv": PLANNED_TASKS,
}
MEANINGS = {"PT": "tested", "PM": "keep", "(blank)": "skip"}
"""What the user fills in for the values of the work orders that get no guess."""
