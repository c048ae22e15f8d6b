"""Hamidouche, Saad and Debbah: videos and cells in a many-to-many matching."""
