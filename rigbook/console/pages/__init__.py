"""One module or subpackage for each part of the console. Each has `register(console)`."""
