"""The Lambda function that runs a program's Python calls."""
