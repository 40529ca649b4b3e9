"""What an operator changes afterwards. No stored measurement is edited."""
