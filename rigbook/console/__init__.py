"""The operator console: a browser front end on the API that the command line uses."""
