"""The figures. They follow matplotlib's `rcParams`, but phases have the report's colours unless a cycle is set."""
