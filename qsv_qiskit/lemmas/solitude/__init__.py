"""The methods that check the paper's main lemma."""
