"""Life data: from columns and test plans to a sample."""
