"""Random party programs, what they mean in plain Python, and a comparison of every tool with that meaning.

`generator` writes a `program` from `steps` and `misuses`. `interpreter` gives its branches; it, `state` and `values`
import nothing of the product. `comparison` calls the tools, and `checks` judges their results.
"""
