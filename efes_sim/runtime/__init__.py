"""The clocks, the sockets and the program under test. Only the modules for real time load Trio."""
