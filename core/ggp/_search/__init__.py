"""The search of one form's tree."""
