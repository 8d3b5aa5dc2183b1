"""What every part uses: the model's dataclasses, settings, errors and compiled kernels."""
