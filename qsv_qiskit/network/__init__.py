"""Port-numbered digraphs: the model, named families, inputs and files."""
