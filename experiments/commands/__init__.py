"""What each command does. `cli.py` imports them only when they run, to start quickly."""
