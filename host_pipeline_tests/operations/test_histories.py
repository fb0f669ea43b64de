"""Whatever happens to a few days, no crew is forgotten, the past stays, and no limit is passed without a true alert.

To live through many more: python -m host_pipeline_tests.operations.test_histories FIRST_SEED END_SEED
"""

import logging
import sys
import tempfile
import traceback
from pathlib import Path

import pytest

from host_pipeline_tests.support.histories import FARMS, NIGHT_FARMS, History

pytestmark = pytest.mark.usefixtures("short_search")
# With those that have found a fault.
SLOW_SEEDS = [0, 1, *range(3, 25), 116, 177, 239, 266, 328, 401, 582, 644, 677, 1520]
FIRST_NIGHT_SEED = 9000
SLOW_SEEDS += [*range(FIRST_NIGHT_SEED, FIRST_NIGHT_SEED + 7), 9022, 9034]


def kind_of(seed):
    farms = NIGHT_FARMS if seed >= FIRST_NIGHT_SEED else FARMS
    return list(farms)[seed % len(farms)]


@pytest.mark.parametrize("seed", [2, *(pytest.param(each, marks=pytest.mark.slow) for each in SLOW_SEEDS)])
def test_a_history(tmp_path, seed):
    history = History(tmp_path, kind_of(seed), seed)
    history.live()
    assert sorted(history.checker.plans) == [history.first_day + day for day in range(3)]


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    failed, seeds = [], range(int(sys.argv[1]), int(sys.argv[2]))
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            try:
                History(Path(folder), kind_of(seed), seed).live()
            except Exception:
                failed.append(seed)
                print(f"Seed {seed} fails.\n{traceback.format_exc()}", flush=True)
        if seed % 20 == 19:
            print(f"Up to seed {seed}, {len(failed)} fail.", flush=True)
    print(f"{len(failed)} of {len(seeds)} histories fail: {failed}")
    sys.exit(bool(failed))
