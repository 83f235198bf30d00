"""One file for each kind of configuration. Each turns text into `Settings`."""
