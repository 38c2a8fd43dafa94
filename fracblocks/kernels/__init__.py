"""The compiled code: small kernels with one shared signature, which the engine calls by table."""
