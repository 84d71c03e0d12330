"""Which used parts go into which unit: the assembly file, the stock, the plan and its explanation."""
