"""From a column's text to checked times, ids and sizes."""
