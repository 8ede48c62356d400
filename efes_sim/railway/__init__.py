"""What happens on the track, across elements: the layout, its routes, trains and the built-in route logic."""
