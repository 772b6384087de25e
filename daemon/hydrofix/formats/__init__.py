"""Everything that is read or written: site files, messages, recordings, casts and results."""
