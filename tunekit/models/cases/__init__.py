"""A model of one output over settings and cases together."""
