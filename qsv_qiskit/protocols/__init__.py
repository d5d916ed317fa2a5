"""The paper as party programs, a file per idea. They use the public API alone."""
