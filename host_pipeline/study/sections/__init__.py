"""The sections of the study file, each as a validated class. `study/settings.py` puts them together."""
