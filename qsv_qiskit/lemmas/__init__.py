"""The checks of single protocols: the paper's main lemma, and that of the linear election."""
