"""What is kept beside the measurements: alerts, the outbox, bookmarks and notes."""
