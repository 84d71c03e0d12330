"""Why a plan is as it is: orders that are unfilled, parts that stay, and what its figures mean."""
