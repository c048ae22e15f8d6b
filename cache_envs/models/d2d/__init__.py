"""`D2DCaching-v0`: mobile devices cache for themselves and for those that they meet."""
