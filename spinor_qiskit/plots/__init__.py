"""Figures. No physics is computed here."""
