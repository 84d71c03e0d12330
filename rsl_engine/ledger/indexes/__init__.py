"""Tables that follow from the chain, and find things in it."""
