"""The one lazy plan: columns, systems, kernels, status."""
