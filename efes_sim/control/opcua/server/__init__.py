"""The OPC UA server of `serve`, which offers the SDI and the SMI of each element."""
