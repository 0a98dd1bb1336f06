"""A field on a rectangle of time and frequency, and measures of it."""
