"""A checked NESTML model as plain data, free of units and of pynestml."""
