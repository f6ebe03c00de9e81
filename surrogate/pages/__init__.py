"""What every HTML page has in common: its templates, and the style of its pictures."""
