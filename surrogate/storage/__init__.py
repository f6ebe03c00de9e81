"""Files that are never seen half written, and that say what they are."""
