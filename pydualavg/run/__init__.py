"""What every solve shares: limits, callbacks, progress, history and the result."""
