"""Ordinary calibration problems, each with a true posterior found without calib's inference.

Tune on `tuning`, and run `unseen` only afterwards. Every number is made up, and each problem's
data were drawn from its own model.
"""
