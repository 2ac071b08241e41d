"""The error of a fixed-step run, estimated by comparing it with control runs."""
