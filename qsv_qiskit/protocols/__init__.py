"""The paper as party programs, a file per idea. Nothing here knows about circuits or backends."""
