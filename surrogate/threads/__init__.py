"""State of the whole process that threads must share: its settings and its warnings."""
