"""BenchExec needs a tool-info module from outside its own tree to be in a package."""
