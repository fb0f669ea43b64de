"""Access flags. Unknown weather is outside every limit."""

import numpy as np

from host_pipeline.arrays import Floats, for_each_row
from host_pipeline.conditions.site import Limits
from host_pipeline.study.settings import Study


def within_limits(study: Study, turbine_wind_mps: Floats, buoy_wind_mps: Floats, wave_height_m: Floats) -> Limits:
    max_wind_mps = np.array([[vessel.max_wind_mps] for vessel in study.fleet])
    waves_ok = wave_height_m <= np.array([[vessel.max_wave_m] for vessel in study.fleet])
    rides_it_out = np.array([[vessel.stays_offshore] for vessel in study.fleet])
    wind_ok = for_each_row(lambda wind_mps: wind_mps <= max_wind_mps[..., None], turbine_wind_mps)
    return Limits(wind_ok, waves_ok, rides_it_out | (waves_ok & (buoy_wind_mps <= max_wind_mps)))
