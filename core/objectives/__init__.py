"""Objectives: functions of a backtest, to be minimised."""
