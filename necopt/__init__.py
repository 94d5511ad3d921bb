"""Design antenna arrays on the real, coupled antenna."""
