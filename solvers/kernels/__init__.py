"""The compiled kernels. They work on bare arrays and know nothing of labels or units."""
