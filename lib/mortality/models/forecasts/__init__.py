"""Forecasts, prediction intervals, and their out-of-sample validation.

- `mt.forecast`: `recommended`, on `future`, `improvement`, `last_years` and `sample_paths`.
- A fitted model's forecast: `projection`, with `arima`, `bootstrap` and `simulation`.
- Scoring either: `backtesting` and `validation`.
"""
