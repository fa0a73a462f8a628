"""The search rules that come with the package, one to a module. `protocol` says what one is."""
