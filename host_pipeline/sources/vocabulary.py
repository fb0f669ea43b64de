"""The usual names of the columns that the readers want. A new spelling is one more entry here."""

from collections.abc import Iterable

import polars as pl

from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.time_columns import ISSUE_WORDS

_WIND_NAMES = "wind speed,windspeed,wind spd,windspd,wspd,wspeed,ws,horizws,wind velocity,windgeschwindigkeit,spd"
_EAST, _NORTH = "u,x,east,eastward,zonal,ugrd,uwnd", "v,y,north,northward,meridional,vgrd,vwnd"
_NOT_THE_WIND = (
    "vert,vertical,current,rotor,generator,vessel,component,comp,eastward,northward,zonal,meridional,u,v,x,y"
)
WIND_SPEED = Column("wind speed", _WIND_NAMES, "wind,ff,si", _NOT_THE_WIND, "wind_column", mean_only=True)
_COMPONENT = "wind,speed,windspeed,ws,wspd,velocity,component,comp,of,vector,surface,above,ground"
WIND_EAST, WIND_NORTH = (
    Column(f"{side} wind", alone=names, fillers=_COMPONENT, mean_only=True)
    for side, names in (("eastward", _EAST), ("northward", _NORTH))
)
WAVE_HEIGHT = Column(
    "wave height",
    "wave height,waves height,waveheight,wave ht,wave hgt,wvht,hs,hm 0,vhm 0,swh,hsig,htsgw,wellenhöhe,wellenhoehe",
    "wave,waves,significant height of combined wind waves and swell",
    "swell,wind wave,wind waves,wind sea,windsea",
    "wave_column",
    mean_only=True,
)
STATION = Column("station", alone="station,buoy,site,location,platform", fillers="id,name,no,code")

ISSUE_TIME = Column(
    "issue time", alone=ISSUE_WORDS, setting="issue_column", fillers="forecast,model,at,on,time,date,datetime,timestamp"
)
LEAD_TIME = Column("lead time", alone="lead,horizon,leadtime", setting="lead_column", fillers="forecast,time")
MEMBER = Column("ensemble member", alone="member,realization", setting="member_column", fillers="ensemble,id,number")

PRICE = Column(
    "price",
    "price,prices,lmp,lbmp,preis,spotprice,pris,prix,rrp",
    unless="area,areas,zone,node,point,currency,type,unit,volume,load,consumption,generation,production",
    setting="column",
    by_unit="price",
)
NODE = Column(
    "node",
    alone="node,pnode,zone,area,region,regionid,location,hub,settlement point,map,ptid,country",
    fillers="price,bidding,load,delivery,market,id,name,code",
)
CURRENCY = Column("currency", alone="currency,währung")

TURBINE = Column("turbine", alone="turbine,wtg,wt,turbinename,turbineid", fillers="wind,name,id,no,nr,number")
TURBINE_WIND = Column(
    "wind speed", _WIND_NAMES, "v,wind,speed,velocity", "sensor,adjusted,rotor,generator", "wind_column", mean_only=True
)
POWER = Column(
    "power",
    "*power*,output,*leistung",
    "p,y,kw,mw",
    "theoretical,reactive,apparent,potential,available,setpoint,set point,factor,coefficient,expected,sensor,adjusted,"
    "blindleistung",
    "column",
    mean_only=True,
)
AIR_DENSITY = Column("air density", "air density,airdensity", "density,rho", "wind speed")

_ON = "date,day,on,at,by"
ORDER_COLUMNS = {
    "order": Column("order number", alone="order,work order,workorder,wo", fillers="id,no,nr,number"),
    "turbine": TURBINE,
    "description": Column("description", alone="description,short description"),
    "type": Column("task type", alone="type,task type"),
    "raised": Column("day raised", alone="raised,created,reported,opened", fillers=_ON),
    "due": Column("due day", alone="due,deadline", fillers=_ON),
    "failed": Column("day of failure", alone="failed,failure", fillers=_ON),
    "completed": Column("day completed", alone="completed,completion,closed,finished", fillers=_ON),
    "earliest_start": Column("earliest start", alone="earliest,earliest start", fillers=_ON),
    "pinned": Column("pinned day", alone="pinned,pinned to", fillers=_ON),
    "priority": Column("priority", alone="priority", fillers="work,order,workorder,wo"),
    "status": Column("status", alone="status", fillers="work,order,workorder,wo"),
    "repair_hours": Column("repair hours", alone="repair,repair time,hours,estimated hours,duration"),
    "hours_done": Column("hours done", alone="hours done,hours worked"),
    "due_spread_days": Column("spread of the due day", alone="spread", fillers="due,life,days"),
}


def known_names(text: pl.Series, names: Iterable[str]) -> pl.Series:
    """The study's own spelling of each name, whatever the letter case. Null for a name that it lacks."""
    known = {name.strip().casefold(): name for name in names}
    return text.replace_strict({name: known.get(name.casefold()) for name in text.unique()}, return_dtype=pl.String)
