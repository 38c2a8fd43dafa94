"""The editor. Importing this package loads no Qt, so that `startup` can check for it first."""
