"""One module for each subcommand, holding a click command with the name of the module."""
