"""TRAN, the transport post-model of MSG-EE (Koch-Hagen and Larsen)."""
