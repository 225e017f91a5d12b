"""From a user's long frame to checked arrays of rates or counts, and back to a frame.

There is one way to read a frame. `blocks` splits it, `rate_source` chooses each table's
columns, and `rates` turns them into rates, for life tables, cohorts, fits and forecasts alike.
"""
