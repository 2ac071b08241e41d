"""The tree that holds a formula as plain data, and its evaluation."""
