"""The control API. Import the module that is needed: `access` loads no web library."""
