"""What every layer needs: limits on sizes, words and numbers for readers, and threads."""
