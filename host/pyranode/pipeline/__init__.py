"""From measured rows to results."""
