"""The OPC UA client behind the command `mdm`."""
