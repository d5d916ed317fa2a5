"""Running compiled circuits on Aer and on devices, and what comes back."""
