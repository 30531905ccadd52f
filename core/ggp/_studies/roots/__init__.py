"""Every solution of a system of equations and inequalities on a box."""
