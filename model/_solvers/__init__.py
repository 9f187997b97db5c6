"""Steppers and their control."""
