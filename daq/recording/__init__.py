"""The crash-safe session file: journal, writer, reader and recovery."""
