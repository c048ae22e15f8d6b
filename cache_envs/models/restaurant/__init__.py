"""Chen, Wang and Wang: files take seats in small cells, one file per step."""
