"""Writes the generated parts of the manual: reference tables, results and examples' output."""
