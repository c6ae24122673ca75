"""Numba loops over plain arrays. They check nothing: the layers above do."""
