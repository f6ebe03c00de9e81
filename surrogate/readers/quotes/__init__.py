"""What a calibration reads: quotes of calls and puts, and curves."""
