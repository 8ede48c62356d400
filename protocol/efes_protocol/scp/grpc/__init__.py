"""The gRPC service `sci.Rasta`. It is no EULYNX standard, but a convention of open programs."""
