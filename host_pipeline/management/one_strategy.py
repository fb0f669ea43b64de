"""Budgets and choices are made for the one way in which the farm is run."""

from host_pipeline.study.settings import Study

USUAL_STRATEGY = "host-plus"


def _daily_strategy(study: Study) -> str:
    return study.operations.strategy if study.operations else USUAL_STRATEGY


def strategy_of(study: Study) -> str:
    """The strategy of the daily plans if the backtest lists it, and otherwise the backtest's first."""
    usual = _daily_strategy(study)
    listed = study.backtest.strategies
    return usual if usual in listed else listed[0]


def with_one_strategy(study: Study) -> Study:
    """The study with a backtest of one strategy, and no lower bound.

    A backtest that lists no strategies would run the paper's. Here it gets that of the daily plans.
    """
    backtest = study.backtest
    strategy = strategy_of(study) if "strategies" in backtest.model_fields_set else _daily_strategy(study)
    backtest = backtest.model_copy(update={"strategies": [strategy], "lower_bound": False})
    return study.model_copy(update={"backtest": backtest})
