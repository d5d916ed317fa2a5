"""Kinds of noise, and how each is put into circuits."""
