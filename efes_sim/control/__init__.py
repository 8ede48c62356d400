"""The ways to control a running station: `serve`, the Python API, the web panel and OPC UA."""
