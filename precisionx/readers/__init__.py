"""Internal: reading users' tables, fields and problem files."""
