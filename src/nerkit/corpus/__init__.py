"""Sentences, spans, tag schemes and file formats. No torch."""
