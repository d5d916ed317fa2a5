"""Pictures. Every plot takes an `ax`, and returns the axes that it drew on."""
