"""The options with which tests and tools start Chromium. It then stays off the network."""

OPTIONS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
]
