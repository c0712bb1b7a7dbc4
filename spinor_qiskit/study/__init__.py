"""Settings, runs, statistics, thresholds and the store."""
