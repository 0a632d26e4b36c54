"""What the classical models (Holt-Winters, ARIMA, ETS, Theta) share."""
