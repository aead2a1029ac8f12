"""calib, pyabc and Optuna side by side, with equal CPU time."""
