"""How the generalist of RequestCaching-v0 learns: from the hits that each content earned."""
