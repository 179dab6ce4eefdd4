"""The design file: its tables, units and messages."""
