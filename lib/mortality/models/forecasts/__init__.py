"""Forecasts and prediction intervals, and their out-of-sample validation."""
