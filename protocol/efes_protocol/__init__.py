"""The EULYNX generic interface as data and pure logic: no sockets, no clock, no Trio."""
