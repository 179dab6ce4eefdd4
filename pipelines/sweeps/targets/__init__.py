"""Moving design keys until figures meet their targets."""
