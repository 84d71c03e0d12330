"""What a model and a part's own readings say of its remaining life."""
