"""The shipped policies, one folder each; installed as `rsl_railway.policies`."""
