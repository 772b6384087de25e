"""What the sea is, and where the hydrophones are in it. No wave equation is solved here."""
