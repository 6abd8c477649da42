"""Closed-loop runs: a policy plans night by night against a true demand that it cannot see."""
