"""Work that outlives an interruption: its workers, its lock, its identity and its checkpoints."""
