"""What happens on the track, across elements: so far, trains that run over sections."""
