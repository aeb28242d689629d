"""Certificates: proofs of an optimum that anybody can check. No compiled kernel takes part in one."""
