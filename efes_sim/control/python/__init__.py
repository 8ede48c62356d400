"""The Python API. Its public names are those of `efes_sim.__all__`."""
