"""The usual names of the columns that the readers want. A new spelling is one more entry here."""

import math
import re
from collections.abc import Collection, Iterable

import polars as pl

from host_pipeline.sources.tabular.clocks.time_columns import ISSUE_WORDS
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.table import Cells, Table

_WIND_NAMES = "wind speed,windspeed,wind spd,windspd,wspd,wspeed,ws,horizws,wind velocity,windgeschwindigkeit,spd"
_EAST = "u,x,east,eastward,zonal,ugrd,uwnd"
_NORTH = "v,y,north,northward,meridional,vgrd,vwnd"
_NOT_THE_WIND = (
    "vert,vertical,current,rotor,generator,vessel,component,comp,eastward,northward,zonal,meridional,u,v,x,y"
)
_OF_WIND = (
    "of,lidar,z,horiz,horizontal,above,ground,sea,level,surface,buoy,mast,anemometer,nacelle,model,value,"
    "scalar,bin,bins"
)
WIND_SPEED = Column(
    "wind speed",
    anywhere=_WIND_NAMES,
    alone="wind,ff,si",
    unless=_NOT_THE_WIND,
    setting="wind_column",
    mean_only=True,
    holds="number",
    understood=_OF_WIND,
)
_COMPONENT = "wind,speed,windspeed,ws,wspd,velocity,component,comp,of,vector,surface,above,ground"
WIND_EAST, WIND_NORTH = (
    Column(f"{side} wind", alone=names, fillers=_COMPONENT, mean_only=True)
    for side, names in (("eastward", _EAST), ("northward", _NORTH))
)
WAVE_HEIGHT = Column(
    "wave height",
    "wave height,waves height,waveheight,wave ht,wave hgt,wvht,hs,hm 0,vhm 0,swh,hsig,htsgw,wellenhöhe,wellenhoehe,"
    "shww,shts",
    "wave,waves,significant height of combined wind waves and swell",
    setting="wave_column",
    mean_only=True,
    holds="number",
    understood="sea,surface,state,total,combined,spectral,h,buoy,model,value",
)
PART_OF_THE_SEA = (
    "swells?|sw(?! h)|shts|partition|primary|secondary|tertiary|dünung|duenung|deining|houle|"
    "wind (waves?|seas?)|windseas?|windsee|windwaves?|ww|wwh|ws|shww|(hs|hm 0|height) wind"
)
PERHAPS_A_PART = "seas?(?! (surface|state))|sw h"  # the wind sea or the whole sea; NDBC's swell, or significant height
STATION = Column("station", alone="station,buoy,site,location,platform", fillers="id,name,no,code")

ISSUE_TIME = Column(
    "issue time", alone=ISSUE_WORDS, setting="issue_column", fillers="forecast,model,at,on,time,date,datetime,timestamp"
)
LEAD_TIME = Column("lead time", alone="lead,horizon,leadtime", setting="lead_column", fillers="forecast,time")
MEMBER = Column("ensemble member", alone="member,realization", setting="member_column", fillers="ensemble,id,number")

PRICE = Column(
    "price",
    "price,prices,lmp,lbmp,preis,spotprice,pris,prix,rrp",
    doubtful="area,areas,zone,node,point,currency,type,unit,volume,load,consumption,generation,production",
    holds="number",
    understood="total,real,time,rt,da,day,ahead,dayahead,spot,market,electricity,power,settlement,point,zone,node,load,unit,index,per",
    setting="column",
    by_unit="price",
)
NODE = Column(
    "node",
    alone="node,pnode,zone,area,region,regionid,location,hub,settlement point,map,ptid,country",
    fillers="price,bidding,load,delivery,market,id,name,code",
)
CURRENCY = Column("currency", alone="currency,währung")

TURBINE = Column("turbine", alone="turbine,wtg,wt,turbinename,turbineid", fillers="wind,name,id,no,nr,number", units=())
TURBINE_WIND = Column(
    "wind speed",
    anywhere=_WIND_NAMES,
    alone="v,wind,speed,velocity",
    unless="sensor,adjusted,rotor,generator",
    setting="wind_column",
    mean_only=True,
    holds="number",
    understood=_OF_WIND,
)
POWER = Column(
    "power",
    anywhere="*power*,output,*leistung",
    alone="p,y,kw,mw",
    unless="theoretical,reactive,apparent,potential,available,setpoint,set point,factor,coefficient,expected,sensor,"
    "adjusted,blindleistung",
    setting="column",
    mean_only=True,
    holds="number",
    understood="active,act,lv,electrical,turbine,wtg,net,value,norm,curve,generated",
)
AIR_DENSITY = Column("air density", anywhere="air density,airdensity", alone="density,rho", unless="wind speed")

_OF_AN_ORDER = "work,order,workorder,wo"


def _text(meaning: str, names: str, fillers: str = "") -> Column:
    return Column(meaning, alone=names, fillers=fillers, units=())


def _day(meaning: str, names: str) -> Column:
    return Column(meaning, alone=names, fillers="date,day,on,at,by", holds="date", units=())


def _time_span(meaning: str, names: str, fillers: str = "") -> Column:
    return Column(meaning, alone=names, fillers=fillers, holds="number", units=("duration",))


ORDER_COLUMNS = {
    "order": _text("order number", "order,work order,workorder,wo", "id,no,nr,number"),
    "turbine": TURBINE,
    "description": _text("description", "description,short description"),
    "type": _text("task type", "type,task type"),
    "raised": _day("day raised", "raised,created,reported,opened"),
    "due": _day("due day", "due,deadline,due by"),
    "failed": _day("day of failure", "failed,failure"),
    "completed": _day("day completed", "completed,completion,closed,finished"),
    "earliest_start": _day("earliest start", "earliest,earliest start"),
    "pinned": _day("pinned day", "pinned,pinned to"),
    "priority": _text("priority", "priority", _OF_AN_ORDER),
    "status": _text("status", "status", _OF_AN_ORDER),
    "repair_hours": _time_span("repair hours", "repair hours,repair,repair time,hours,estimated hours,duration"),
    "hours_done": _time_span("hours done", "hours done,hours worked"),
    "due_spread_days": _time_span("spread of the due day", "spread", "due,life,days"),
    "derated_to": _text("derate", "derated to,derates to"),
    "operation": _text(
        "operation", "operation,activity,op,oper,act,vorgang,vornr,task,taskid,step,line", "id,no,nr,number"
    ),
}

_OF_A_MOMENT = "date,day,time,datetime,timestamp,on,at"
# The log's own columns, with the other headers that each may have. The surer come first.
LOG_COLUMNS = {
    "entered": (
        Column("entered", alone="entered,entry,logged,recorded", fillers=_OF_A_MOMENT),
        Column("entered", alone="date,time,datetime,date time,timestamp,time stamp"),
    ),
    "event": (_text("event", "event,action", "type,kind"),),
    "order": (ORDER_COLUMNS["order"],),
    "vessel": (_text("vessel", "vessel,boat,ship,ctv", "name,id"),),
    "crew": (_text("crew", "crew,team", "name,id,no,nr,number"),),
    "from": (Column("from", alone="from,start,starts,begin,begins,since", fillers=f"{_OF_A_MOMENT},valid"),),
    "to": (Column("to", alone="to,until,till,through,end,ends", fillers=f"{_OF_A_MOMENT},valid"),),
    "hours": (Column("hours", alone="hours,hrs,hours left,hrs left,hours remaining,remaining"),),
    "note": (_text("note", "note,notes,comment,comments,remark,remarks,reason"),),
}

PLACE_ID = _text("id", "id")
PLACE_NAMES = (
    TURBINE,
    _text("name", "name,label,location,asset,structure,position", "id,turbine,wtg"),
    PLACE_ID,
    _text("title", "title"),
)
PLACE_KIND = _text("kind", "kind,type,category", "asset,structure")
SUBSTATION = _text("substation", "substation,oss", "id,name")
UPSTREAM = _text("upstream", "upstream", "id,name,turbine")
STRING = _text("string", "string", "id,no,nr,number")
TURN = _text("order", "order")
RATING = Column("rating", alone="rated,rating,rated power,capacity,power,mw,kw", units=("power",))
_OF_A_COORDINATE = (
    "deg,degrees,wgs,84,etrs,89,nad,83,utm,coord,coordinate,km,kilometres,kilometers,"
    "us,u,survey,int,intl,international,usft,ftus,usf,sft,ift"
)
LATITUDE = Column("latitude", "latitude,lat,ylat,breite,breitengrad")
LONGITUDE = Column("longitude", "longitude,lon,long,lng,xlong,länge,längengrad", unless="name,description,text")
NORTHING = Column("northing", "northing,northings,hochwert,nordwert", "north,y,n", fillers=_OF_A_COORDINATE)
EASTING = Column("easting", "easting,eastings,rechtswert,ostwert", "east,x,e", fillers=_OF_A_COORDINATE)


def turbine_columns(table: Table, column: Column, names: Iterable[str], but: Collection[int] = ()) -> list[int]:
    """The columns that could name each row's turbine.

    They are those that are headed so and hold the farm's names, else the first that holds them, else those that are
    only headed so.
    """
    named = table.candidates(column, but)
    if column.chosen is not None:
        return named
    known = {name.strip().casefold() for name in names}
    if fitting := [at for at in named if known.intersection(map(str.casefold, table.sample(at)))]:
        return fitting
    words = [name for name in known if not name.isdecimal()]  # any column may hold a number
    return table.holding(words, but)[:1] or named


def texts_of(cells: Cells, column: Column) -> list[str]:
    """A column's cell in each row. All are empty if the table has no such column."""
    found = cells.table.candidates(column)
    return cells[found[0]].to_list() if found else [""] * len(cells.lines)


def share_of(text: str) -> float | None:
    """The share that a cell gives as 0.5, 0,5 or 50%. None for an empty cell, and NaN for anything else."""
    if not text:
        return None
    found = re.fullmatch(r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(%?)", text)
    if not found:
        return math.nan
    share = float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    return share if share <= 1 else math.nan


def known_names(text: pl.Series, names: Iterable[str]) -> pl.Series:
    """The study's own spelling of each name, whatever the letter case. Null for a name that it lacks."""
    known = {name.strip().casefold(): name for name in names}
    return text.replace_strict({name: known.get(name.casefold()) for name in text.unique()}, return_dtype=pl.String)
