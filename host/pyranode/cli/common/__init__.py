"""What several commands share: their options, reading their inputs, and the console."""
