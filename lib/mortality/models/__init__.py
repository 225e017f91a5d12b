"""Stochastic mortality models: specified as data, fitted by one fitter, forecast, charted."""
