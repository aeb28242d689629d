"""Reading and writing users' files. Everything is checked here, once. docs/files.md states the rules."""
