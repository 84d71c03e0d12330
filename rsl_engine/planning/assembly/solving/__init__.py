"""The search for a plan, on numbers alone. It knows no policy, and nothing that it finds is trusted."""
