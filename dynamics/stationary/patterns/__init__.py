"""Patterns and solitons that stand still in a moving frame, their branches and their stability."""
