"""The paper as a client of the core: solitude verification, its checks, and what follows from it."""
