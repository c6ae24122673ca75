"""What `gmpp forecast` and `gmpp combine` do with a file."""
