"""Making an overlap table: from solved modes, from numbers, or from one made elsewhere."""
