"""Learning from what each content saved, on many networks at once."""
