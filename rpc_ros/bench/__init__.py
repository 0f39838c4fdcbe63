"""Outside plants, peer controllers and the comparison."""
