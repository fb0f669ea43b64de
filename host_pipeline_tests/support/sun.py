"""Sunrise and sunset from the Astronomical Almanac's low-precision formulas. It imports nothing from the package."""

import math
from datetime import UTC, datetime, timedelta
from functools import cache

J2000 = datetime(2000, 1, 1, 12, tzinfo=UTC)
HORIZON_DEG = -0.833


def elevation_deg(moment, latitude, longitude):
    days = (moment - J2000) / timedelta(1)
    anomaly = math.radians(357.528 + 0.9856003 * days)
    along = math.radians(280.460 + 0.9856474 * days + 1.915 * math.sin(anomaly) + 0.020 * math.sin(2 * anomaly))
    obliquity, north = math.radians(23.439 - 4e-7 * days), math.radians(latitude)
    ascension = math.atan2(math.cos(obliquity) * math.sin(along), math.cos(along))
    declination = math.asin(math.sin(obliquity) * math.sin(along))
    hour_angle = math.radians(280.46061837 + 360.98564736629 * days + longitude) - ascension
    height = math.sin(north) * math.sin(declination) + math.cos(north) * math.cos(declination) * math.cos(hour_angle)
    return math.degrees(math.asin(height))


def is_up(moment, latitude, longitude, slack_deg=0.03):
    """The slack, of some seconds, allows for the difference between two formulas."""
    return elevation_deg(moment, latitude, longitude) >= HORIZON_DEG - slack_deg


@cache
def light_hours(midnight, latitude, longitude):
    """Of the 24 hours from then."""
    return sum(is_up(midnight + timedelta(minutes=minute), latitude, longitude) for minute in range(0, 1440, 5)) / 12
