"""The generalist of RequestCaching-v0: one network values each content by its coming hits."""
