"""Transfer functions and state space as values, and the approximations of s^a."""
