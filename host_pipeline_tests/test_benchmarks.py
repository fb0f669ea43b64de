"""The benchmarks are too long to run here, but they must at least start."""

import importlib

import pytest


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["speed", "strategies", "images", "clean_exits"])
def test_each_benchmark_loads(name):
    assert importlib.import_module(f"benchmarks.{name}").__doc__
