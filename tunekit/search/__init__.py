"""Ask and tell in the user's units: the budget, the seeds and the answer."""
