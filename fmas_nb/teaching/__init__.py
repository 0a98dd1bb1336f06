"""Exercises that answer back, a lesson's editions, and marking."""
