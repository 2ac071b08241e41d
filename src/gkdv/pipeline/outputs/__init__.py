"""The results folder is kept free of stale results, and the files of the user are kept safe."""
