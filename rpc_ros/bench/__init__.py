"""Peer controllers and the comparisons."""
