"""The parts of the automatic model: its candidates, their rehearsal on recent values, and their blend."""
