"""What a solve knows so far, and what it says about itself."""
