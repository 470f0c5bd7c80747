"""The two populations, and the operators that breed them."""
