"""Closed-form physics: mode lists, harmonics, post-Newtonian series, quasinormal modes."""
