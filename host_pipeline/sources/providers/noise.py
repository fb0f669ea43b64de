"""Seeded random numbers tied to the clock, so that an hour's draw does not depend on the period asked for."""

import zlib
from datetime import datetime

import numpy as np

from host_pipeline.arrays import Floats

_BLOCK_HOURS = 2048


def generator(seed: int, *labels: object) -> np.random.Generator:
    """An independent stream for each list of labels."""
    return np.random.default_rng([seed, *(zlib.crc32(str(label).encode()) for label in labels)])


def white_noise(seed: int, stream: str, first_hour: datetime, hours: int) -> Floats:
    """Independent standard normal values, one an hour."""
    first_block, skip = divmod(int(first_hour.timestamp()) // 3600, _BLOCK_HOURS)
    blocks = range(first_block, first_block + (skip + hours) // _BLOCK_HOURS + 1)
    draws = [generator(seed, stream, block).standard_normal(_BLOCK_HOURS) for block in blocks]
    return np.concatenate(draws)[skip : skip + hours]
