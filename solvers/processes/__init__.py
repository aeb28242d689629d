"""Worker processes that can always be killed, for native solvers and for the cases of a sweep."""
