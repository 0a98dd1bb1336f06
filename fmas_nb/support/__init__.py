"""What every layer uses and no user sees: checks of arguments, summaries, and imports that lead up."""
