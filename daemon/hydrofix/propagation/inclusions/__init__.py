"""Scattering by known inclusions, from the volume and boundary integral equations."""
