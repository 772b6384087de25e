"""What goes out: estimates to subscribers and to the journal."""
