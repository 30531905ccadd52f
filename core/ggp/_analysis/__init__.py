"""What can be learnt from a solve: sensitivities and conflicts."""
