"""Chen, Wang and Wang: files choose cells as customers choose tables."""
