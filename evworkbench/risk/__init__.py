"""Market risk: a volatility filter, a GPD on its residuals, and backtests."""
