"""ABC-SMC, by pyabc."""
