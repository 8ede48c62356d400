"""Packet captures of RaSTA: `writer` makes them, and `reader` reads them.

Import the module that you need: this file stays empty, so that a single telegram does not pay for dpkt.
"""
