"""What users state and what they get back: expressions, problems, options and results."""
