"""Splits a test's cases between `make test` and `make test-slow`."""

import pytest


def few_quick(cases, quick):
    """For `parametrize`: all the cases, of which those that are not in `quick` are marked `thorough`."""
    return [
        pytest.param(
            *(case if isinstance(case, tuple) else [case]), marks=() if case in quick else pytest.mark.thorough
        )
        for case in cases
    ]
